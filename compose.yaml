# A coordinator and three shards. `docker compose up` serves Redis clients on 127.0.0.1:6379.
# docs/docker.md lists the variables.

x-shoal: &shoal
  image: ${SHOAL_IMAGE:-shoal}
  pull_policy: never # the `secrets` service builds it
  restart: unless-stopped
  cap_drop: [ALL]
  depends_on:
    secrets:
      condition: service_completed_successfully

x-checked: &checked
  interval: 10s
  timeout: 10s
  retries: 3
  start_period: 2m

x-shard: &shard
  <<: *shoal
  environment:
    SHOAL_SECRET_FILE: /secrets/link
  networks: [inside]
  stop_grace_period: 1m # a shard checkpoints its indexes as it stops
  healthcheck:
    <<: *checked
    test: [CMD, shoal, health, --shard, "127.0.0.1:7379"]

services:
  # Makes the secret that the coordinator shows to the shards, the first time, and exits.
  secrets:
    image: ${SHOAL_IMAGE:-shoal}
    pull_policy: build
    build:
      context: .
      args:
        BASE_IMAGE: ${BASE_IMAGE:-python:3.11-slim}
    network_mode: none
    volumes: ["secrets:/secrets"]
    entrypoint: [sh, -ec]
    command:
      - test -s /secrets/link || head -c 33 /dev/urandom | base64 > /secrets/link

  coordinator:
    <<: *shoal
    command: [coordinator, --shards, "shard-0:7379,shard-1:7379,shard-2:7379"]
    environment:
      SHOAL_SECRET_FILE: /secrets/link
      SHOAL_PASSWORD: ${SHOAL_PASSWORD:-}
      # A published port reaches a container from beyond its own loopback. What keeps other
      # machines out is the 127.0.0.1 under `ports`: set SHOAL_PASSWORD before you change it.
      SHOAL_ALLOW_UNAUTHENTICATED: "true"
    ports: ["127.0.0.1:${SHOAL_PORT:-6379}:6379"]
    networks: [default, inside]
    volumes: ["secrets:/secrets:ro"]
    healthcheck:
      <<: *checked
      test: [CMD, shoal, health]

  shard-0:
    <<: *shard
    command: [shard, --number, "0"]
    volumes: ["shard-0:/data", "secrets:/secrets:ro"]

  shard-1:
    <<: *shard
    command: [shard, --number, "1"]
    volumes: ["shard-1:/data", "secrets:/secrets:ro"]

  shard-2:
    <<: *shard
    command: [shard, --number, "2"]
    volumes: ["shard-2:/data", "secrets:/secrets:ro"]

networks:
  inside:
    internal: true

volumes:
  secrets:
  shard-0:
  shard-1:
  shard-2:

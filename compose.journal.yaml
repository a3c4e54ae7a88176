# A cluster that outlives any one of its containers: two coordinators, two shards of two workers
# each, and a journal on three Redis servers that three Sentinels watch.
# `docker compose -f compose.journal.yaml up` serves Redis clients on 127.0.0.1:6379 and :6380.
# docs/docker.md lists the variables.

x-service: &service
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

x-shoal: &shoal
  <<: *service
  image: ${SHOAL_IMAGE:-shoal}
  pull_policy: never # the `secrets` service builds it

x-coordinator: &coordinator
  <<: *shoal
  command: [coordinator]
  environment:
    SHOAL_SHARDS: worker-0a:7379+worker-0b:7379,worker-1a:7379+worker-1b:7379
    SHOAL_SECRET_FILE: /secrets/link
    SHOAL_PASSWORD: ${SHOAL_PASSWORD:-}
    # A published port reaches a container from beyond its own loopback. What keeps other
    # machines out is the 127.0.0.1 under `ports`: set SHOAL_PASSWORD before you change it.
    SHOAL_ALLOW_UNAUTHENTICATED: "true"
  networks: [default, inside]
  volumes: ["secrets:/secrets:ro"]
  healthcheck:
    <<: *checked
    test: [CMD, shoal, health]

x-worker: &worker
  <<: *shoal
  environment:
    SHOAL_JOURNAL: redis+sentinel://sentinel-a:26379,sentinel-b:26379,sentinel-c:26379/journal
    SHOAL_JOURNAL_PASSWORD_FILE: /secrets/journal
    SHOAL_JOURNAL_REPLICAS: "1"
    SHOAL_SENTINEL_PASSWORD_FILE: /secrets/journal
    SHOAL_SECRET_FILE: /secrets/link
  networks: [inside]
  stop_grace_period: 1m # a worker checkpoints its indexes as it stops
  healthcheck:
    <<: *checked
    test: [CMD, shoal, health, --shard, "127.0.0.1:7379"]

# Redis and Sentinel write the roles into their configuration files, so each file is made once and
# then kept in a volume. They know each other by address, so their addresses are fixed.
x-redis: &redis
  <<: *service
  image: ${REDIS_IMAGE:-redis:7.4}
  user: redis
  working_dir: /data
  entrypoint: [sh, -ec]
  command:
    - |
      test -s redis.conf || cat > redis.conf <<END
      requirepass $$(cat /secrets/journal)
      masterauth $$(cat /secrets/journal)
      appendonly yes
      appendfsync always
      repl-diskless-sync-delay 0
      $$FIRST_ROLE
      END
      exec redis-server /data/redis.conf
  healthcheck:
    <<: *checked
    test: REDISCLI_AUTH=$$(cat /secrets/journal) redis-cli ping | grep PONG

x-replica: &replica
  <<: *redis
  environment:
    FIRST_ROLE: replicaof ${SHOAL_SUBNET:-172.29.79}.10 6379

x-sentinel: &sentinel
  <<: *redis
  command:
    - |
      test -s sentinel.conf || cat > sentinel.conf <<END
      requirepass $$(cat /secrets/journal)
      sentinel monitor journal ${SHOAL_SUBNET:-172.29.79}.10 6379 2
      sentinel auth-pass journal $$(cat /secrets/journal)
      sentinel down-after-milliseconds journal 2000
      sentinel failover-timeout journal 3000
      END
      exec redis-server /data/sentinel.conf --sentinel
  healthcheck:
    <<: *checked
    test: REDISCLI_AUTH=$$(cat /secrets/journal) redis-cli -p 26379 sentinel ckquorum journal | grep ^OK

services:
  # Makes the workers' secret and the journal's password, the first time, and exits.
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
      - |
        for file in /secrets/link /secrets/journal; do
          test -s $$file || head -c 33 /dev/urandom | base64 > $$file
        done

  coordinator-a:
    <<: *coordinator
    ports: ["127.0.0.1:${SHOAL_PORT:-6379}:6379"]
  coordinator-b:
    <<: *coordinator
    ports: ["127.0.0.1:${SHOAL_SECOND_PORT:-6380}:6379"]

  worker-0a:
    <<: *worker
    command: [shard, --number, "0"]
    volumes: ["worker-0a:/data", "secrets:/secrets:ro"]
  worker-0b:
    <<: *worker
    command: [shard, --number, "0"]
    volumes: ["worker-0b:/data", "secrets:/secrets:ro"]
  worker-1a:
    <<: *worker
    command: [shard, --number, "1"]
    volumes: ["worker-1a:/data", "secrets:/secrets:ro"]
  worker-1b:
    <<: *worker
    command: [shard, --number, "1"]
    volumes: ["worker-1b:/data", "secrets:/secrets:ro"]

  redis-a:
    <<: *redis
    networks: {inside: {ipv4_address: "${SHOAL_SUBNET:-172.29.79}.10"}}
    volumes: ["redis-a:/data", "secrets:/secrets:ro"]
  redis-b:
    <<: *replica
    networks: {inside: {ipv4_address: "${SHOAL_SUBNET:-172.29.79}.11"}}
    volumes: ["redis-b:/data", "secrets:/secrets:ro"]
  redis-c:
    <<: *replica
    networks: {inside: {ipv4_address: "${SHOAL_SUBNET:-172.29.79}.12"}}
    volumes: ["redis-c:/data", "secrets:/secrets:ro"]

  sentinel-a:
    <<: *sentinel
    networks: {inside: {ipv4_address: "${SHOAL_SUBNET:-172.29.79}.20"}}
    volumes: ["sentinel-a:/data", "secrets:/secrets:ro"]
  sentinel-b:
    <<: *sentinel
    networks: {inside: {ipv4_address: "${SHOAL_SUBNET:-172.29.79}.21"}}
    volumes: ["sentinel-b:/data", "secrets:/secrets:ro"]
  sentinel-c:
    <<: *sentinel
    networks: {inside: {ipv4_address: "${SHOAL_SUBNET:-172.29.79}.22"}}
    volumes: ["sentinel-c:/data", "secrets:/secrets:ro"]

networks:
  inside:
    internal: true
    ipam:
      config:
        - subnet: ${SHOAL_SUBNET:-172.29.79}.0/24
          ip_range: ${SHOAL_SUBNET:-172.29.79}.128/25

volumes:
  secrets:
  worker-0a:
  worker-0b:
  worker-1a:
  worker-1b:
  redis-a:
  redis-b:
  redis-c:
  sentinel-a:
  sentinel-b:
  sentinel-c:

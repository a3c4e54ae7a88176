// Debian's node-redis, end to end. REDIS_URL names an empty server.
const assert = require("node:assert/strict");
const { test } = require("node:test");
const redis = require("redis");

const { AggregateGroupByReducers, AggregateSteps, SchemaFieldTypes, VectorAlgorithms } = redis;

function scenario(name, run) {
  test(name, async () => {
    assert.ok(process.env.REDIS_URL);
    const client = redis.createClient({ url: process.env.REDIS_URL });
    await client.connect();
    try {
      await client.flushAll();
      await run(client);
    } finally {
      await client.quit();
    }
  });
}

const ids = (result) => result.documents.map((document) => document.id);
const blob = (numbers) => Buffer.from(new Float32Array(numbers).buffer);

scenario("hashes are written in a transaction, searched and aggregated", async (client) => {
  const schema = {
    about: SchemaFieldTypes.TEXT,
    water: SchemaFieldTypes.TAG,
    length: { type: SchemaFieldTypes.NUMERIC, SORTABLE: true },
  };
  await client.ft.create("fish", schema, { PREFIX: "fish:" });
  await client
    .multi()
    .hSet("fish:herring", { about: "swims in shoals", water: "salt", length: 30 })
    .hSet("fish:pike", { about: "hunts alone", water: "fresh", length: 90 })
    .hSet("fish:trout", { about: "swimming upstream", water: "fresh", length: 40 })
    .exec();

  const found = await client.ft.search("fish", "swim", { SORTBY: { BY: "length", DIRECTION: "DESC" } });
  assert.deepEqual(ids(found), ["fish:trout", "fish:herring"]);

  const mean = { type: AggregateGroupByReducers.AVG, property: "@length", AS: "mean" };
  const groups = await client.ft.aggregate("fish", "@water:{fresh}", {
    STEPS: [{ type: AggregateSteps.GROUPBY, properties: "@water", REDUCE: mean }],
  });
  assert.deepEqual({ ...groups.results[0] }, { water: "fresh", mean: "65" });

  const info = await client.ft.info("fish");
  assert.deepEqual([info.indexName, Number(info.numDocs)], ["fish", 3]);

  const keys = [];
  for await (const key of client.scanIterator({ MATCH: "fish:*", COUNT: 1 })) keys.push(key);
  assert.deepEqual(keys.sort(), ["fish:herring", "fish:pike", "fish:trout"]);
});

scenario("JSON documents are changed in place and searched", async (client) => {
  const schema = {
    "$.gear[*]": { type: SchemaFieldTypes.TAG, AS: "gear" },
    "$.crew": { type: SchemaFieldTypes.NUMERIC, AS: "crew" },
  };
  await client.ft.create("boats", schema, { ON: "JSON" });
  await client.json.set("tern", "$", { gear: ["line"], crew: 2 });
  await client.json.arrAppend("tern", "$.gear", "net");
  assert.deepEqual(await client.json.numIncrBy("tern", "$.crew", 1), [3]);
  const found = await client.ft.search("boats", "@gear:{net} @crew:[3 3]");
  assert.deepEqual({ ...found.documents[0].value }, { gear: ["line", "net"], crew: 3 });
});

scenario("vectors are searched by distance", async (client) => {
  const shape = { ALGORITHM: VectorAlgorithms.HNSW, TYPE: "FLOAT32", DIM: 2, DISTANCE_METRIC: "L2" };
  await client.ft.create("points", { v: { type: SchemaFieldTypes.VECTOR, ...shape } });
  await Promise.all([0, 1, 2, 3].map((x) => client.hSet(`point:${x}`, "v", blob([x, 0]))));
  const found = await client.ft.search("points", "*=>[KNN 2 @v $near AS distance]", {
    PARAMS: { near: blob([2.9, 0]) },
    SORTBY: "distance",
    RETURN: ["distance"],
    DIALECT: 2,
  });
  assert.deepEqual(ids(found), ["point:3", "point:2"]);
});

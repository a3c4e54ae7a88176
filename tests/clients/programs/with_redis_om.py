import asyncio
import datetime
import struct

import aredis_om
import pytest
from redis_om import (
    Coordinates,
    EmbeddedJsonModel,
    Field,
    GeoFilter,
    HashModel,
    JsonModel,
    KNNExpression,
    Migrator,
    NotFoundError,
    VectorFieldOptions,
)

VECTOR = VectorFieldOptions.flat(
    VectorFieldOptions.TYPE.FLOAT32, 2, VectorFieldOptions.DISTANCE_METRIC.L2
)


class Sailor(HashModel, index=True):
    name: str = Field(index=True)
    email: str = Field(index=True)
    age: int = Field(index=True, sortable=True)
    story: str = Field(index=True, full_text_search=True, default="")
    joined: datetime.date = Field(index=True, default=datetime.date(2020, 1, 1))


class Harbour(EmbeddedJsonModel, index=True):
    city: str = Field(index=True)


class Boat(JsonModel, index=True):
    name: str = Field(index=True)
    length: float = Field(index=True, sortable=True)
    afloat: bool = Field(index=True, default=True)
    gear: list[str] = Field(index=True, default=[])
    harbour: Harbour
    position: Coordinates = Field(index=True, default=Coordinates(59.9, 10.7))
    hull: list[float] = Field(index=True, vector_options=VECTOR, default=[0.0, 0.0])
    distance: float | None = None


@pytest.fixture
def sailors():
    Migrator().run()
    return Sailor.add(
        [
            Sailor(name="Ada", email="ada@example.org", age=38, story="She sailed round the cape"),
            Sailor(name="Bo", email="bo@example.org", age=24, story="He mends nets"),
            Sailor(name="Cy", email="cy@example.org", age=61, joined=datetime.date(1999, 5, 1)),
        ]
    )


@pytest.fixture
def boats():
    Migrator().run()
    oslo, lisbon = Harbour(city="Oslo"), Harbour(city="Lisbon")
    return Boat.add(
        [
            Boat(name="Tern", length=7.5, gear=["net", "line"], harbour=oslo, hull=[1.0, 0.0]),
            Boat(name="Gull", length=12, gear=["net"], harbour=lisbon, position=(38.7, -9.1)),
            Boat(name="Auk", length=4, afloat=False, harbour=oslo, hull=[5.0, 5.0]),
        ]
    )


def names(query, order):
    return [model.name for model in query.sort_by(order).all()]


def test_hash_model_round_trip(sailors):
    ada = sailors[0]
    assert Sailor.get(ada.pk) == ada
    assert set(Sailor.all_pks()) == {sailor.pk for sailor in sailors}
    ada.update(age=39)
    assert Sailor.find(Sailor.age == 39).first().pk == ada.pk
    Sailor.delete(ada.pk)
    with pytest.raises(NotFoundError):
        Sailor.get(ada.pk)


def test_hash_model_queries(sailors):
    assert names(Sailor.find(), "-age") == ["Cy", "Ada", "Bo"]
    assert names(Sailor.find(Sailor.email == "bo@example.org"), "age") == ["Bo"]
    assert names(Sailor.find((Sailor.age < 30) | (Sailor.name == "Cy")), "age") == ["Bo", "Cy"]
    assert names(Sailor.find(~(Sailor.name == "Bo")), "age") == ["Ada", "Cy"]
    assert names(Sailor.find(Sailor.name << ["Ada", "Bo"]), "age") == ["Bo", "Ada"]
    assert names(Sailor.find(Sailor.story % "sailing"), "age") == ["Ada"]
    assert names(Sailor.find(Sailor.joined < datetime.date(2000, 1, 1)), "age") == ["Cy"]
    assert Sailor.find(Sailor.age > 30).count() == 2
    assert [each.name for each in Sailor.find().sort_by("age").page(1, 1)] == ["Ada"]


def test_models_and_fields_expire(sailors, server):
    sailors[0].expire(100)
    assert 0 < server.ttl(sailors[0].key()) <= 100
    sailors[1].expire_field("story", 100)
    assert 0 < sailors[1].field_ttl("story") <= 100
    sailors[1].persist_field("story")
    assert sailors[1].field_ttl("story") == -1


def test_json_model_round_trip(boats):
    tern = boats[0]
    assert Boat.get(tern.pk) == tern
    assert set(Boat.all_pks()) == {boat.pk for boat in boats}
    tern.update(harbour__city="Bergen")
    assert Boat.find(Boat.harbour.city == "Bergen").first().pk == tern.pk
    assert Boat.find(Boat.length < 10).delete() == 2
    assert Boat.find().count() == 1


def test_json_model_queries(boats):
    assert names(Boat.find(Boat.harbour.city == "Oslo"), "length") == ["Auk", "Tern"]
    assert names(Boat.find(Boat.gear << "net"), "-length") == ["Gull", "Tern"]
    assert names(Boat.find(Boat.afloat == False), "length") == ["Auk"]  # noqa: E712
    near_lisbon = GeoFilter(longitude=-9, latitude=38.7, radius=50, unit="km")
    assert names(Boat.find(Boat.position == near_lisbon), "length") == ["Gull"]
    assert Boat.find(Boat.name == "Gull").values("name").all() == [{"name": "Gull"}]


def test_nearest_neighbours(boats):
    nearest = KNNExpression(2, Boat.hull, Boat.distance, struct.pack("2f", 4, 4))
    found = Boat.find(knn=nearest).all()
    assert [(boat.name, boat.distance) for boat in found] == [("Auk", 2), ("Tern", 25)]


def test_a_second_migration_finds_nothing_to_do(sailors):
    migrator = Migrator()
    migrator.detect_migrations()
    assert migrator.migrations == []


# redis-om 1.2.0 garbles the schema in the files that it generates, so this one is written out.
MIGRATION = """
from aredis_om.model.migrations.schema import BaseSchemaMigration

class First(BaseSchemaMigration):
    migration_id = "first"
    description = "Index the buoys"

    async def up(self):
        await self.redis.execute_command("FT.CREATE {index} {schema}")

    async def down(self):
        await self.redis.ft("{index}").dropindex()
"""


def test_async_models_with_migration_files(server, tmp_path):
    class Buoy(aredis_om.JsonModel, index=True):
        colour: str = aredis_om.Field(index=True)

    migration = MIGRATION.format(index=Buoy.Meta.index_name, schema=Buoy.redisearch_schema())
    (tmp_path / "first.py").write_text(migration)

    async def main():
        migrator = aredis_om.SchemaMigrator(migrations_dir=str(tmp_path))
        assert await migrator.run() == 1
        assert (await migrator.status())["pending_count"] == 0
        await Buoy(colour="red").save()
        assert (await Buoy.find(Buoy.colour == "red").first()).colour == "red"
        assert await migrator.downgrade() == 1

    asyncio.run(main())
    assert server.execute_command("FT._LIST") == []

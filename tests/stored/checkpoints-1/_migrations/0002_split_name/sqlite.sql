-- For review: the steps from the checkpoint before this one. This file is not run, as a migration
-- plans from the tables that it finds. If there is a data step, what is new is added before it, and
-- all else follows it.

-- rebuild the table person with its changes (locks and rewrites person)
PRAGMA legacy_alter_table = ON;
CREATE TABLE ubrs_rebuilt (
  "ID" BIGINT NOT NULL PRIMARY KEY,
  "name" VARCHAR(40) NOT NULL,
  "first" VARCHAR(20) NOT NULL,
  "last" VARCHAR(20) NOT NULL
);
INSERT INTO ubrs_rebuilt (_rowid_, "ID", "name")
  SELECT _rowid_, "ID", "name" FROM "person";
DROP TABLE "person";
ALTER TABLE ubrs_rebuilt RENAME TO "person";
PRAGMA legacy_alter_table = OFF;

-- drop the column person.name (locks and rewrites person)
ALTER TABLE "person" DROP COLUMN "name";

-- record what was made
INSERT INTO ubrs_ledger VALUES ('person', '{"table":true,"columns":["first","id","last"],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"contents":{}}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;


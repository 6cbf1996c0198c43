-- For review: the steps from the checkpoint before this one. This file is not run, as a migration
-- plans from the tables that it finds. If there is a data step, what is new is added before it, and
-- all else follows it.

-- add the column person.first (locks person)
ALTER TABLE "person" ADD COLUMN "first" varchar(20) NOT NULL;

-- add the column person.last (locks person)
ALTER TABLE "person" ADD COLUMN "last" varchar(20) NOT NULL;

-- drop the column person.name (locks person)
ALTER TABLE "person" DROP COLUMN "name";

-- record what was made
INSERT INTO ubrs_ledger VALUES ('person', '{"table":true,"columns":["first","id","last"],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"contents":{}}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;


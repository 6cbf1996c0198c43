-- For review: the steps from the checkpoint before this one. This file is not run, as a migration
-- plans from the tables that it finds. If there is a data step, what is new is added before it, and
-- all else follows it.

-- add the column person.initials (locks person)
ALTER TABLE "person" ADD COLUMN "initials" varchar(3);

-- record what was made
INSERT INTO ubrs_ledger VALUES ('person', '{"table":true,"columns":["first","id","initials","last"],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"contents":{}}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;


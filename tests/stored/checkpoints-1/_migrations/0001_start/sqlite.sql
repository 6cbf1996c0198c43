-- For review: the steps from the checkpoint before this one. This file is not run, as a migration
-- plans from the tables that it finds. If there is a data step, what is new is added before it, and
-- all else follows it.

-- create the table ubrs_format
CREATE TABLE ubrs_format (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO ubrs_format VALUES (2);

-- create the table ubrs_ledger
CREATE TABLE ubrs_ledger (name VARCHAR(128) NOT NULL PRIMARY KEY, objects TEXT NOT NULL);

-- create the table ubrs_id
CREATE TABLE IF NOT EXISTS ubrs_id (one INTEGER PRIMARY KEY CHECK (one = 1), next BIGINT NOT NULL);
INSERT INTO ubrs_id VALUES (1, 562949953421312);

-- create the table seq_ubmain
CREATE TABLE seq_ubmain (client_num INTEGER);
INSERT INTO seq_ubmain VALUES (30000000000);

-- create the table person
CREATE TABLE "person" (
  "ID" BIGINT NOT NULL PRIMARY KEY,
  "name" VARCHAR(40) NOT NULL
);

-- record what was made
INSERT INTO ubrs_ledger VALUES ('person', '{"table":true,"columns":["id","name"],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"contents":{}}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;
INSERT INTO ubrs_ledger VALUES ('ubrs_ledger', '{"table":false,"columns":[],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"renames":[]}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;


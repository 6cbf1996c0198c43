-- For review: the steps from the checkpoint before this one. This file is not run, as a migration
-- plans from the tables that it finds. If there is a data step, what is new is added before it, and
-- all else follows it.

-- create the table ubrs_format
CREATE TABLE ubrs_format (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO ubrs_format VALUES (2);

-- create the table ubrs_ledger
CREATE TABLE ubrs_ledger (name VARCHAR(128) NOT NULL PRIMARY KEY, objects TEXT NOT NULL);

-- create the sequence seq_ubmain
CREATE SEQUENCE "seq_ubmain" START 30000000000 MINVALUE 30000000000 MAXVALUE 34999999999;

-- create the sequence seq_ubmain_by1
CREATE SEQUENCE "seq_ubmain_by1" START 3500000000000 MINVALUE 3500000000000 MAXVALUE 3999999999999;

-- create the table person
CREATE TABLE "person" (
  "id" bigint NOT NULL,
  "name" varchar(40) NOT NULL,
  CONSTRAINT "pk_person" PRIMARY KEY ("id")
);

-- record what was made
INSERT INTO ubrs_ledger VALUES ('person', '{"table":true,"columns":["id","name"],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"contents":{}}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;
INSERT INTO ubrs_ledger VALUES ('ubrs_ledger', '{"table":false,"columns":[],"indexes":[],"foreignKeys":[],"checks":[],"derived":{},"renames":[]}') ON CONFLICT (name) DO UPDATE SET objects = excluded.objects;


-- A dump of a cache of format 1, which every later version must open. Never change it.
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
PRAGMA application_id = 1399341668;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE "_sqlite_migrations" (
   "id" INTEGER PRIMARY KEY,
   "migration_set" TEXT,
   "name" TEXT,
   "applied_at" TEXT
);
INSERT INTO "_sqlite_migrations" VALUES(1,'shaderbuild','0001_entries','2026-12-21 06:06:24.057297+00:00');
CREATE TABLE blobs (
    id INTEGER PRIMARY KEY,
    digest BLOB NOT NULL UNIQUE,
    used INTEGER NOT NULL,
    data BLOB NOT NULL
);
INSERT INTO "blobs" VALUES(1,X'FA2C8CC4F28176BBEED4B736DF569A34',254,X'626C6F62');
CREATE TABLE clock (bytes_added INTEGER NOT NULL);
INSERT INTO "clock" VALUES(254);
CREATE TABLE traces (
    id INTEGER PRIMARY KEY,
    address BLOB NOT NULL,
    checksum BLOB NOT NULL, -- the digest of address followed by data
    used INTEGER NOT NULL, -- the clock at its last recorded use
    data BLOB NOT NULL,
    UNIQUE (address, checksum)
);
INSERT INTO "traces" VALUES(1,X'D80C9BF910F144738EF983724BC04BD6',X'BDEDE9327F3628C5AAED56BC20AEF048',254,X'6F6C646572');
INSERT INTO "traces" VALUES(2,X'D80C9BF910F144738EF983724BC04BD6',X'C5D33C66BC69800841D1C1F382FA89DB',254,X'6E65776572');
CREATE UNIQUE INDEX "idx__sqlite_migrations_migration_set_name"
    ON "_sqlite_migrations" ("migration_set", "name");
COMMIT;

-- A released migration never changes. Add a file with the next number, and raise user_version to it.
PRAGMA application_id = 1399341668; -- "ShBd"
PRAGMA user_version = 1;

-- What one computation read and gave. A higher id is newer.
CREATE TABLE traces (
    id INTEGER PRIMARY KEY,
    address BLOB NOT NULL,
    checksum BLOB NOT NULL, -- the digest of address followed by data
    used INTEGER NOT NULL, -- the clock at its last recorded use
    data BLOB NOT NULL,
    UNIQUE (address, checksum)
);

CREATE TABLE blobs (
    id INTEGER PRIMARY KEY,
    digest BLOB NOT NULL UNIQUE,
    used INTEGER NOT NULL,
    data BLOB NOT NULL
);

-- Age is counted in bytes added, so nothing grows older while builds have nothing to do.
CREATE TABLE clock (bytes_added INTEGER NOT NULL);
INSERT INTO clock VALUES (0);

-- A ledger as version 1 left it, with work at every step. Every release must open it: never edit it.
PRAGMA application_id = 1651732332;
PRAGMA user_version = 1;

CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE workbooks (
    name TEXT PRIMARY KEY, signature TEXT NOT NULL, folder TEXT NOT NULL,
    folder_key TEXT NOT NULL UNIQUE, mailed TEXT
);
CREATE TABLE digests (id INTEGER PRIMARY KEY, made REAL NOT NULL, file TEXT NOT NULL, html TEXT);
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY, workbook TEXT NOT NULL REFERENCES workbooks, sha256 TEXT,
    folder TEXT NOT NULL, state TEXT NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, status TEXT,
    reason TEXT, headline TEXT, saving TEXT, published REAL, digest INTEGER REFERENCES digests,
    plans TEXT
);
CREATE INDEX jobs_by_state ON jobs (state);
CREATE INDEX jobs_by_workbook ON jobs (workbook);
CREATE TABLE letters (
    id INTEGER PRIMARY KEY, message_id TEXT NOT NULL, made REAL NOT NULL, subject TEXT NOT NULL,
    place TEXT NOT NULL, text TEXT NOT NULL, html TEXT NOT NULL
);
CREATE TABLE attachments (
    letter INTEGER NOT NULL REFERENCES letters, name TEXT NOT NULL, content BLOB,
    PRIMARY KEY (letter, name)
);
CREATE TABLE deliveries (
    letter INTEGER NOT NULL REFERENCES letters, recipient TEXT NOT NULL, state TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0, due REAL NOT NULL, deferred REAL, error TEXT,
    PRIMARY KEY (letter, recipient)
);
CREATE INDEX deliveries_by_state ON deliveries (state, due);

INSERT INTO facts VALUES
    ('night done', '1773021600.0'),
    ('pulse', '{"mode": "watch", "scanned": 1773050000.0, "arriving": [], "troubles": []}');
INSERT INTO workbooks VALUES
    ('line.xlsx', '1 2 3', 'line', 'line', 'A'),
    ('other.xlsx', '4 5 6', 'other', 'other', NULL);
INSERT INTO digests VALUES (1, 1773021600.0, 'digests/2026-03-09_020000.html', '<p>Old digest</p>');
INSERT INTO jobs VALUES
    (1, 'line.xlsx', 'aa', 'line/2026-03-08_120000', 'published', 1, 'solved', NULL, 'A', NULL,
     1772971200.0, 1,
     '{"Base": [{"stage": "Cut", "method": null, "repeats": 1, "on_reject": "scrap"}], "Tight": null}'),
    (2, 'line.xlsx', 'bb', 'line/2026-03-09_095000', 'running', 1, NULL, NULL, NULL, NULL,
     NULL, NULL, NULL),
    (3, 'other.xlsx', 'cc', 'other/2026-03-09_095000', 'answered', 1, 'rejected', NULL, 'C', NULL,
     NULL, NULL, '{}');
INSERT INTO letters VALUES
    (1, '<old@plant.test>', 1772971200.0, 'line.xlsx: A', 'outbox/line', 'A', '<p>A</p>');
INSERT INTO attachments VALUES (1, 'report.html', X'3c703e');
INSERT INTO deliveries VALUES
    (1, 'ann@plant.test', 'sent', 1, 1772971200.0, NULL, NULL),
    (1, 'quality@plant.test', 'waiting', 3, 1773050100.0, 1772971200.0, '450 Later');

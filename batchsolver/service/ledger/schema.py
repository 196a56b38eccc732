"""The ledger's tables.

Entry n takes a ledger from version n to n + 1, and a new ledger passes through them all. Released
entries never change: append one. The JSON columns are part of the schema too. A "letter" is a mail
message.
"""

APPLICATION_ID = int.from_bytes(b"bsol")

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE facts (
            key TEXT PRIMARY KEY,
            value TEXT NOT NULL  -- JSON
        )""",
        """CREATE TABLE workbooks (
            name TEXT PRIMARY KEY,  -- its path in the inbox, with / between folders
            signature TEXT NOT NULL,  -- its size and times when it was last read
            folder TEXT NOT NULL,  -- its folder in the outbox
            folder_key TEXT NOT NULL UNIQUE,  -- the same, as a share that ignores case sees it
            mailed TEXT  -- the fingerprint of the latest answer that was mailed
        )""",
        """CREATE TABLE digests (
            id INTEGER PRIMARY KEY,
            made REAL NOT NULL,
            file TEXT NOT NULL,  -- in the outbox
            html TEXT  -- until it is published
        )""",
        """CREATE TABLE jobs (  -- one for each saved content
            id INTEGER PRIMARY KEY,
            workbook TEXT NOT NULL REFERENCES workbooks,
            sha256 TEXT,  -- NULL when the file was too large to read
            folder TEXT NOT NULL,  -- in the outbox
            state TEXT NOT NULL,  -- waiting, running, answered, published
            attempts INTEGER NOT NULL DEFAULT 0,
            status TEXT,  -- solved, rejected, failed
            reason TEXT,  -- with a status before the answer: report this, and do not solve
            headline TEXT,
            saving TEXT,
            published REAL,
            digest INTEGER REFERENCES digests,
            plans TEXT  -- JSON: for each scenario, its stations or null
        )""",
        "CREATE INDEX jobs_by_state ON jobs (state)",
        "CREATE INDEX jobs_by_workbook ON jobs (workbook)",
        """CREATE TABLE letters (
            id INTEGER PRIMARY KEY,
            message_id TEXT NOT NULL,
            made REAL NOT NULL,
            subject TEXT NOT NULL,
            place TEXT NOT NULL,  -- where the outbox has its attachments
            text TEXT NOT NULL,  -- emptied, like html, when nobody waits for the letter
            html TEXT NOT NULL
        )""",
        """CREATE TABLE attachments (
            letter INTEGER NOT NULL REFERENCES letters,
            name TEXT NOT NULL,
            content BLOB,  -- NULL when too large to send
            PRIMARY KEY (letter, name)
        )""",
        """CREATE TABLE deliveries (
            letter INTEGER NOT NULL REFERENCES letters,
            recipient TEXT NOT NULL,
            state TEXT NOT NULL,  -- waiting, sent, refused
            attempts INTEGER NOT NULL DEFAULT 0,
            due REAL NOT NULL,  -- the next try, or when it was sent or refused
            deferred REAL,  -- when the server first put this recipient off
            error TEXT,
            PRIMARY KEY (letter, recipient)
        )""",
        "CREATE INDEX deliveries_by_state ON deliveries (state, due)",
    ),
    # From here a job may be 'cancelled' until its files are gone, and its plans are compressed
    # with zlib. Plans that were stored as text stay so.
    (
        # NULL while it is in the inbox; 0 until a scan has first found it there.
        "ALTER TABLE workbooks ADD missing_since REAL DEFAULT 0",
        "CREATE INDEX workbooks_by_absence ON workbooks (missing_since)",
        "ALTER TABLE jobs ADD since REAL",  # when it was taken in, or last started
        "CREATE INDEX jobs_by_folder ON jobs (folder)",
        """UPDATE jobs SET plans = NULL WHERE digest IS NOT NULL AND id NOT IN (
            SELECT max(id) FROM jobs WHERE digest IS NOT NULL AND status = 'solved'
            GROUP BY workbook
        )""",
    ),
)

BEGIN TRANSACTION;
CREATE TABLE events (
    sequence INTEGER NOT NULL, time REAL NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL
);
INSERT INTO "events" VALUES(0,1800000000.0,'daemon','Started.');
INSERT INTO "events" VALUES(1,1800000000.0,'tuning','Tuning 37d4cd213e34 is installed.');
INSERT INTO "events" VALUES(1,1800000000.0,'setpoint','The setpoint is 6.5.');
INSERT INTO "events" VALUES(1,1800000000.0,'mode','The mode is manual, at output 14.');
INSERT INTO "events" VALUES(2,1800000001.0,'mode','The mode is automatic.');
INSERT INTO "events" VALUES(4,1800000003.0,'daemon','Stopped.');
CREATE TABLE samples (
    sequence INTEGER PRIMARY KEY, time REAL NOT NULL, measurement REAL, setpoint REAL NOT NULL,
    output REAL NOT NULL, mode TEXT NOT NULL, valid INTEGER NOT NULL, raw REAL, flow REAL,
    delivered REAL
);
INSERT INTO "samples" VALUES(0,1800000000.0,5.798812358905784059e+00,7.0,0.0,'off',1,NULL,NULL,NULL);
INSERT INTO "samples" VALUES(1,1800000001.0,5.77542942381196588996e+00,6.5,14.0,'manual',1,NULL,NULL,NULL);
INSERT INTO "samples" VALUES(2,1800000002.0,5.78259806037819323876e+00,6.5,14.0,'automatic',1,NULL,NULL,NULL);
INSERT INTO "samples" VALUES(3,1800000003.0,5.69681150814988068731e+00,6.5,1.40311164802156582709e+01,'automatic',1,NULL,NULL,NULL);
CREATE INDEX events_by_sequence ON events (sequence);
COMMIT;
PRAGMA user_version = 1;

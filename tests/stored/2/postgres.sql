CREATE TABLE old_note (
    id bigint NOT NULL,
    title character varying(50) NOT NULL,
    title_uk character varying(50) NOT NULL,
    price numeric(19,2),
    due timestamp without time zone,
    data jsonb,
    scan character varying(4000),
    parent bigint,
    mi_treepath character varying(450) NOT NULL,
    mi_data_id bigint NOT NULL,
    mi_datefrom timestamp without time zone NOT NULL,
    mi_dateto timestamp without time zone NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL,
    mi_deletedate timestamp without time zone DEFAULT '9999-12-31 00:00:00'::timestamp without time zone NOT NULL,
    mi_deleteuser bigint,
    CONSTRAINT chk_old_note_hist CHECK ((mi_datefrom <= mi_dateto))
);
CREATE TABLE old_note_tag (
    sourceid bigint NOT NULL,
    destid bigint NOT NULL
);
CREATE TABLE old_tag (
    id bigint NOT NULL,
    name character varying(20) NOT NULL
);
CREATE SEQUENCE seq_ubmain
    START WITH 30000000000
    INCREMENT BY 1
    MINVALUE 30000000000
    MAXVALUE 34999999999
    CACHE 1;
CREATE SEQUENCE seq_ubmain_by1
    START WITH 3500000000000
    INCREMENT BY 1
    MINVALUE 3500000000000
    MAXVALUE 3999999999999
    CACHE 1;
CREATE TABLE ub_blobhistory (
    id bigint NOT NULL,
    instance bigint NOT NULL,
    entity character varying(40),
    attribute character varying(20),
    revision integer DEFAULT 1 NOT NULL,
    permanent smallint DEFAULT 0 NOT NULL,
    createdat timestamp without time zone DEFAULT timezone('utc'::text, now()),
    blobinfo character varying(2000) NOT NULL,
    CONSTRAINT chk_ub_blobhistory_permanent_bool CHECK ((permanent = ANY (ARRAY[0, 1])))
);
CREATE TABLE uba_audittrail (
    id bigint NOT NULL,
    entity character varying(32) NOT NULL,
    entityinfo_id bigint NOT NULL,
    actiontype character varying(32) NOT NULL,
    actionuser bigint NOT NULL,
    actionusername character varying(128),
    actiontime timestamp without time zone NOT NULL,
    remoteip character varying(40),
    parententity character varying(32),
    parententityinfo_id bigint,
    request_id bigint,
    fromvalue text,
    tovalue text
);
CREATE TABLE uba_els (
    id bigint NOT NULL,
    code character varying(128),
    description character varying(255) NOT NULL,
    disabled smallint DEFAULT 0 NOT NULL,
    entitymask character varying(128) NOT NULL,
    methodmask character varying(128) NOT NULL,
    ruletype character varying(32) DEFAULT 'A'::character varying NOT NULL,
    rulerole bigint NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL,
    CONSTRAINT chk_els_disabled_bool CHECK ((disabled = ANY (ARRAY[0, 1])))
);
CREATE TABLE uba_group (
    id bigint NOT NULL,
    code character varying(50) NOT NULL,
    name character varying(128) NOT NULL,
    name_uk character varying(128) NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL
);
CREATE TABLE uba_grouprole (
    id bigint NOT NULL,
    groupid bigint NOT NULL,
    roleid bigint NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL
);
CREATE TABLE uba_role (
    id bigint NOT NULL,
    name character varying(128) NOT NULL,
    description character varying(256) NOT NULL,
    description_uk character varying(256) NOT NULL,
    sessiontimeout integer DEFAULT 30 NOT NULL,
    allowedappmethods character varying(2000),
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL
);
CREATE TABLE uba_subject (
    id bigint NOT NULL,
    code character varying(128) NOT NULL,
    name character varying(256) NOT NULL,
    name_uk character varying(256) NOT NULL,
    stype character varying(1) NOT NULL,
    mi_unityentity character varying(64) NOT NULL
);
CREATE TABLE uba_user (
    id bigint NOT NULL,
    name character varying(128) NOT NULL,
    fullname character varying(128),
    email character varying(64),
    udata character varying(2000),
    disabled smallint DEFAULT 0 NOT NULL,
    ispending smallint DEFAULT 0 NOT NULL,
    upasswordhashhexa character varying(64),
    lastpasswordchangedate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL,
    CONSTRAINT chk_usr_disabled_bool CHECK ((disabled = ANY (ARRAY[0, 1]))),
    CONSTRAINT chk_usr_ispending_bool CHECK ((ispending = ANY (ARRAY[0, 1])))
);
CREATE TABLE uba_usergroup (
    id bigint NOT NULL,
    userid bigint NOT NULL,
    groupid bigint NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL
);
CREATE TABLE uba_userrole (
    id bigint NOT NULL,
    userid bigint NOT NULL,
    roleid bigint NOT NULL,
    mi_owner bigint NOT NULL,
    mi_createdate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_createuser bigint NOT NULL,
    mi_modifydate timestamp without time zone DEFAULT timezone('utc'::text, now()) NOT NULL,
    mi_modifyuser bigint NOT NULL
);
CREATE TABLE ubrs_auth (
    name character varying(200) NOT NULL,
    owner character varying(200) NOT NULL,
    secret text NOT NULL,
    number bigint NOT NULL,
    expires bigint NOT NULL
);
CREATE TABLE ubrs_format (
    version integer NOT NULL
);
CREATE TABLE ubrs_ledger (
    name character varying(128) NOT NULL,
    objects text NOT NULL
);
CREATE TABLE ubrs_old_note_fts (
    rowid bigint NOT NULL,
    body text NOT NULL,
    words text NOT NULL,
    vector tsvector NOT NULL
);
CREATE TABLE ubs_softlock (
    id bigint NOT NULL,
    entity character varying(32) NOT NULL,
    lockid bigint NOT NULL,
    lockuser bigint NOT NULL,
    locktype character varying(32) NOT NULL,
    locktime timestamp without time zone NOT NULL
);
INSERT INTO old_note VALUES (3, 'deleted', 'deleted', NULL, NULL, NULL, NULL, NULL, '/3/', 3, '2026-12-20 04:38:15', '9999-12-31 00:00:00', 10, '2026-12-20 04:38:15', 10, '2026-12-20 04:38:16', 10, '2026-12-20 04:38:15', 10);
INSERT INTO old_note VALUES (2, 'second', 'друга', 12.50, '2021-02-03 00:00:00', '{"a": [1]}', NULL, 1, '/1/2/', 2, '2026-12-20 04:38:15', '9999-12-31 00:00:00', 10, '2026-12-20 04:38:15', 10, '2026-12-20 04:38:15', 10, '9999-12-31 00:00:00', NULL);
INSERT INTO old_note VALUES (1, 'first', '明日は東京', NULL, NULL, NULL, '{"v":1,"store":"files","fName":"old_note-scan145fa.txt","origName":"a.txt","relPath":"","ct":"text/plain; charset=utf-8","size":14,"md5":"41a987a630eab45816fb5ed125c943b2","revision":1}', NULL, '/1/', 1, '2026-12-20 04:38:15', '9999-12-31 00:00:00', 10, '2026-12-20 04:38:15', 10, '2026-12-24 18:42:13', 10, '9999-12-31 00:00:00', NULL);
INSERT INTO old_note_tag VALUES (2, 7);
INSERT INTO old_tag VALUES (7, 'tag');
INSERT INTO ub_blobhistory VALUES (3000000000102, 1, 'old_note', 'scan', 1, 0, '2026-12-20 04:38:15', '{"v":1,"store":"files","fName":"old_note-scan145fa.txt","origName":"a.txt","relPath":"","ct":"text/plain; charset=utf-8","size":14,"md5":"41a987a630eab45816fb5ed125c943b2","revision":1}');
INSERT INTO uba_audittrail VALUES (3000000000000, 'uba_subject', 10, 'UPDATE', 10, 'admin', '2026-12-20 04:38:15', NULL, NULL, 10, 3000000000001, '{"ID":10,"sType":"U","mi_unityEntity":"uba_user"}', '{"ID":10,"sType":"U","mi_unityEntity":"uba_user"}');
INSERT INTO uba_audittrail VALUES (3000000000002, 'uba_user', 10, 'UPDATE', 10, 'admin', '2026-12-20 04:38:15', NULL, NULL, 10, 3000000000001, '{"ID":10,"lastPasswordChangeDate":"2026-12-20T04:38:15Z","mi_modifyDate":"2026-12-20T04:38:15Z","mi_modifyUser":10}', '{"ID":10,"lastPasswordChangeDate":"2026-12-20T04:38:15Z","mi_modifyDate":"2026-12-20T04:38:16Z","mi_modifyUser":10}');
INSERT INTO uba_audittrail VALUES (3000000000100, 'old_tag', 7, 'INSERT', 10, 'admin', '2026-12-20 04:38:15', '127.0.0.1', NULL, 7, 3000000000101, NULL, '{"ID":7,"name":"tag"}');
INSERT INTO uba_audittrail VALUES (3000000000103, 'old_note', 1, 'INSERT', 10, 'admin', '2026-12-20 04:38:15', '127.0.0.1', NULL, 1, 3000000000101, NULL, '{"ID":1,"title":"first","scan":"{\"v\":1,\"store\":\"files\",\"fName\":\"old_note-scan145fa.txt\",\"origName\":\"a.txt\",\"relPath\":\"\",\"ct\":\"text/plain; charset=utf-8\",\"size\":14,\"md5\":\"41a987a630eab45816fb5ed125c943b2\",\"revision\":1}","mi_data_id":1,"mi_dateFrom":"2026-12-20T04:38:15Z","mi_dateTo":"9999-12-31T00:00:00Z","mi_treePath":"/1/","mi_owner":10,"mi_createDate":"2026-12-20T04:38:15Z","mi_createUser":10,"mi_modifyDate":"2026-12-20T04:38:15Z","mi_modifyUser":10}');
INSERT INTO uba_audittrail VALUES (3000000000104, 'old_note', 2, 'INSERT', 10, 'admin', '2026-12-20 04:38:15', '127.0.0.1', NULL, 2, 3000000000101, NULL, '{"ID":2,"title":"second","price":12.5,"due":"2021-02-03T00:00:00Z","data":{"a":[1]},"parent":1,"tags":"7","title_uk^":"друга","mi_data_id":2,"mi_dateFrom":"2026-12-20T04:38:15Z","mi_dateTo":"9999-12-31T00:00:00Z","mi_treePath":"/1/2/","mi_owner":10,"mi_createDate":"2026-12-20T04:38:15Z","mi_createUser":10,"mi_modifyDate":"2026-12-20T04:38:15Z","mi_modifyUser":10}');
INSERT INTO uba_audittrail VALUES (3000000000105, 'old_note', 3, 'INSERT', 10, 'admin', '2026-12-20 04:38:15', '127.0.0.1', NULL, 3, 3000000000101, NULL, '{"ID":3,"title":"deleted","mi_data_id":3,"mi_dateFrom":"2026-12-20T04:38:15Z","mi_dateTo":"9999-12-31T00:00:00Z","mi_treePath":"/3/","mi_owner":10,"mi_createDate":"2026-12-20T04:38:15Z","mi_createUser":10,"mi_modifyDate":"2026-12-20T04:38:15Z","mi_modifyUser":10}');
INSERT INTO uba_audittrail VALUES (3000000000106, 'old_note', 3, 'DELETE', 10, 'admin', '2026-12-20 04:38:15', '127.0.0.1', NULL, 3, 3000000000101, '{"ID":3,"title":"deleted","price":null,"due":null,"data":null,"scan":null,"parent":null,"tags":null,"mi_treePath":"/3/","mi_data_id":3,"mi_dateFrom":"2026-12-20T04:38:15Z","mi_dateTo":"9999-12-31T00:00:00Z","mi_owner":10,"mi_createDate":"2026-12-20T04:38:15Z","mi_createUser":10,"mi_modifyDate":"2026-12-20T04:38:15Z","mi_modifyUser":10,"mi_deleteDate":"9999-12-31T00:00:00Z","mi_deleteUser":null}', NULL);
INSERT INTO uba_audittrail VALUES (3000000000200, 'old_note', 1, 'UPDATE', 10, 'admin', '2026-12-24 18:42:13.699627', NULL, NULL, 1, 3000000000201, '{"ID":1,"title":"first","mi_modifyDate":"2026-12-20T04:38:15Z","mi_modifyUser":10}', '{"ID":1,"title_uk^":"明日は東京","mi_modifyDate":"2026-12-24T18:42:13Z","mi_modifyUser":10}');
INSERT INTO uba_els VALUES (200, 'UBA_ADMIN_ALL', 'Admin may call everything', 0, '*', '*', 'A', 1, 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (0, 'Everyone', 'Built-in role Everyone', 'Built-in role Everyone', 1000, 'auth,timeStamp,statics,getAppInfo,models,getDomainInfo,ubql,rest', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (1, 'Admin', 'Built-in role Admin', 'Built-in role Admin', 10, '*', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (2, 'Anonymous', 'Built-in role Anonymous', 'Built-in role Anonymous', 1000, '', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (3, 'User', 'Built-in role User', 'Built-in role User', 30, 'logout,changePassword,setDocument,getDocument,checkDocument', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (4, 'Supervisor', 'Built-in role Supervisor', 'Built-in role Supervisor', 10, '', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (5, 'Developer', 'Built-in role Developer', 'Built-in role Developer', 10, '', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (6, 'Monitor', 'Built-in role Monitor', 'Built-in role Monitor', 100, 'stat', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (8, 'SysOps', 'Built-in role SysOps', 'Built-in role SysOps', 10, '', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_role VALUES (9, 'DataManager', 'Built-in role DataManager', 'Built-in role DataManager', 10, '', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_subject VALUES (7, 'root', 'root', 'root', 'U', 'uba_user');
INSERT INTO uba_subject VALUES (20, 'anonymous', 'anonymous', 'anonymous', 'U', 'uba_user');
INSERT INTO uba_subject VALUES (0, 'Everyone', 'Built-in role Everyone', 'Built-in role Everyone', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (1, 'Admin', 'Built-in role Admin', 'Built-in role Admin', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (2, 'Anonymous', 'Built-in role Anonymous', 'Built-in role Anonymous', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (3, 'User', 'Built-in role User', 'Built-in role User', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (4, 'Supervisor', 'Built-in role Supervisor', 'Built-in role Supervisor', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (5, 'Developer', 'Built-in role Developer', 'Built-in role Developer', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (6, 'Monitor', 'Built-in role Monitor', 'Built-in role Monitor', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (8, 'SysOps', 'Built-in role SysOps', 'Built-in role SysOps', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (9, 'DataManager', 'Built-in role DataManager', 'Built-in role DataManager', 'R', 'uba_role');
INSERT INTO uba_subject VALUES (10, 'admin', 'admin', 'admin', 'U', 'uba_user');
INSERT INTO uba_user VALUES (7, 'root', NULL, NULL, NULL, 0, 0, '-', '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_user VALUES (20, 'anonymous', NULL, NULL, NULL, 0, 0, '-', '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_user VALUES (10, 'admin', NULL, NULL, NULL, 0, 0, '1779fab5e951ccde38b60419ee5ef8a6f4b4eb7773a003dd1c840c69ec079dec', '2026-12-20 04:38:15', 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:16', 10);
INSERT INTO uba_userrole VALUES (800, 10, 1, 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO uba_userrole VALUES (900, 20, 2, 10, '2026-12-20 04:38:15.62883', 10, '2026-12-20 04:38:15.62883', 10);
INSERT INTO ubrs_format VALUES (2);
INSERT INTO ubrs_ledger VALUES ('old_note_tag', '{"table":true,"columns":["destid","sourceid"],"indexes":["idx_old_note_tag_destid"],"foreignKeys":[["destid","old_tag"],["sourceid","old_note"]],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('old_tag', '{"table":true,"columns":["id","name"],"indexes":[],"foreignKeys":[],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('ub_blobhistory', '{"table":false,"columns":[],"indexes":["uidx_bhist_iar"],"foreignKeys":[],"checks":[["chk_ub_blobhistory_permanent_bool","\"permanent\" IN (0,1)"]],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('uba_audittrail', '{"table":false,"columns":[],"indexes":["idx_audtr_entity","idx_audtr_parententinfoid"],"foreignKeys":[],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('uba_els', '{"table":false,"columns":[],"indexes":["idx_els_mi_createuser","idx_els_mi_modifyuser","idx_els_mi_owner","idx_els_rulerole"],"foreignKeys":[["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"],["rulerole","uba_role"]],"checks":[["chk_els_disabled_bool","\"disabled\" IN (0,1)"]],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('uba_grouprole', '{"table":false,"columns":[],"indexes":["idx_uba_grouprole_mi_createuser","idx_uba_grouprole_mi_modifyuser","idx_uba_grouprole_mi_owner","idx_uba_grouprole_roleid","uk_grprole_user_role"],"foreignKeys":[["groupid","uba_group"],["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"],["roleid","uba_role"]],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('uba_usergroup', '{"table":false,"columns":[],"indexes":["idx_usrgroup_groupid","idx_usrgroup_mi_createuser","idx_usrgroup_mi_modifyuser","idx_usrgroup_mi_owner","uk_usrgroup_user_group"],"foreignKeys":[["groupid","uba_group"],["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"],["userid","uba_user"]],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('uba_userrole', '{"table":false,"columns":[],"indexes":["idx_usrole_mi_createuser","idx_usrole_mi_modifyuser","idx_usrole_mi_owner","idx_usrole_roleid","uk_usrrole_user_role"],"foreignKeys":[["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"],["roleid","uba_role"],["userid","uba_user"]],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('ubs_softlock', '{"table":false,"columns":[],"indexes":["idx_slock_lockuser","uidx_softlock_loent"],"foreignKeys":[["lockuser","uba_user"]],"checks":[],"derived":{}}');
INSERT INTO ubrs_ledger VALUES ('old_note', '{"table":true,"columns":["data","due","id","mi_createdate","mi_createuser","mi_data_id","mi_datefrom","mi_dateto","mi_deletedate","mi_deleteuser","mi_modifydate","mi_modifyuser","mi_owner","mi_treepath","parent","price","scan","title","title_uk"],"indexes":["idx_old_note_dtodd","idx_old_note_mi_createuser","idx_old_note_mi_data_id","idx_old_note_mi_deleteuser","idx_old_note_mi_modifyuser","idx_old_note_mi_owner","idx_old_note_parent","idx_old_note_treepath","uidx_old_note_hist"],"foreignKeys":[["mi_createuser","uba_user"],["mi_data_id","old_note"],["mi_deleteuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"],["parent","old_note"]],"checks":[["chk_old_note_hist","\"mi_datefrom\" <= \"mi_dateto\""]],"derived":{"mi_treePath":"parent ID / by record"}}');
INSERT INTO ubrs_ledger VALUES ('uba_group', '{"table":false,"columns":[],"indexes":["idx_gr_mi_createuser","idx_gr_mi_modifyuser","idx_gr_mi_owner","uidx_gr_code","uidx_gr_name","uidx_gr_name_uk"],"foreignKeys":[["id","uba_subject"],["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"]],"checks":[],"derived":{"unity":"[\"uba_group\",[\"code\",\"name\"],{}]"}}');
INSERT INTO ubrs_ledger VALUES ('uba_role', '{"table":false,"columns":[],"indexes":["idx_role_mi_createuser","idx_role_mi_modifyuser","idx_role_mi_owner","uidx_role_name"],"foreignKeys":[["id","uba_subject"],["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"]],"checks":[],"derived":{"unity":"[\"uba_role\",[\"code\",\"name\"],{\"description\":\"name\",\"name\":\"code\"}]"}}');
INSERT INTO ubrs_ledger VALUES ('uba_user', '{"table":false,"columns":[],"indexes":["idx_usr_mi_createuser","idx_usr_mi_modifyuser","idx_usr_mi_owner","uidx_usr_name"],"foreignKeys":[["id","uba_subject"],["mi_createuser","uba_user"],["mi_modifyuser","uba_user"],["mi_owner","uba_user"]],"checks":[["chk_usr_disabled_bool","\"disabled\" IN (0,1)"],["chk_usr_ispending_bool","\"ispending\" IN (0,1)"]],"derived":{"unity":"[\"uba_user\",[\"code\",\"name\"],{\"fullName\":\"name\",\"name\":\"code\"}]"}}');
INSERT INTO ubrs_ledger VALUES ('ubrs_old_note_fts', '{"table":true,"columns":[],"indexes":[],"foreignKeys":[],"checks":[],"derived":{"rows":"null [\"title\"] en,uk 2"}}');
INSERT INTO ubrs_old_note_fts VALUES (2, 'second
друга', ' second  |  друга ', '''second'' ''друга''');
INSERT INTO ubrs_old_note_fts VALUES (1, 'first
明日は東京', ' first  |  明  日  は  東  京 ', '''first'' ''は'' ''京'' ''日'' ''明'' ''東''');
INSERT INTO ubs_softlock VALUES (3000000000107, 'old_note', 1, 10, 'Persist', '2026-12-24 18:42:13');
SELECT pg_catalog.setval('seq_ubmain', 30000000002, true);
SELECT pg_catalog.setval('seq_ubmain_by1', 3500000000000, false);
ALTER TABLE ONLY uba_audittrail
    ADD CONSTRAINT pk_audtr PRIMARY KEY (id);
ALTER TABLE ONLY uba_els
    ADD CONSTRAINT pk_els PRIMARY KEY (id);
ALTER TABLE ONLY uba_group
    ADD CONSTRAINT pk_gr PRIMARY KEY (id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT pk_old_note PRIMARY KEY (id);
ALTER TABLE ONLY old_note_tag
    ADD CONSTRAINT pk_old_note_tag PRIMARY KEY (sourceid, destid);
ALTER TABLE ONLY old_tag
    ADD CONSTRAINT pk_old_tag PRIMARY KEY (id);
ALTER TABLE ONLY uba_role
    ADD CONSTRAINT pk_role PRIMARY KEY (id);
ALTER TABLE ONLY ubs_softlock
    ADD CONSTRAINT pk_slock PRIMARY KEY (id);
ALTER TABLE ONLY uba_subject
    ADD CONSTRAINT pk_subj PRIMARY KEY (id);
ALTER TABLE ONLY ub_blobhistory
    ADD CONSTRAINT pk_ub_blobhistory PRIMARY KEY (id);
ALTER TABLE ONLY uba_grouprole
    ADD CONSTRAINT pk_uba_grouprole PRIMARY KEY (id);
ALTER TABLE ONLY uba_user
    ADD CONSTRAINT pk_usr PRIMARY KEY (id);
ALTER TABLE ONLY uba_usergroup
    ADD CONSTRAINT pk_usrgroup PRIMARY KEY (id);
ALTER TABLE ONLY uba_userrole
    ADD CONSTRAINT pk_usrole PRIMARY KEY (id);
ALTER TABLE ONLY ubrs_auth
    ADD CONSTRAINT ubrs_auth_pkey PRIMARY KEY (name);
ALTER TABLE ONLY ubrs_format
    ADD CONSTRAINT ubrs_format_pkey PRIMARY KEY (version);
ALTER TABLE ONLY ubrs_ledger
    ADD CONSTRAINT ubrs_ledger_pkey PRIMARY KEY (name);
ALTER TABLE ONLY ubrs_old_note_fts
    ADD CONSTRAINT ubrs_old_note_fts_pkey PRIMARY KEY (rowid);
CREATE INDEX idx_audtr_entity ON uba_audittrail USING btree (entityinfo_id);
CREATE INDEX idx_audtr_parententinfoid ON uba_audittrail USING btree (parententityinfo_id);
CREATE INDEX idx_els_mi_createuser ON uba_els USING btree (mi_createuser);
CREATE INDEX idx_els_mi_modifyuser ON uba_els USING btree (mi_modifyuser);
CREATE INDEX idx_els_mi_owner ON uba_els USING btree (mi_owner);
CREATE INDEX idx_els_rulerole ON uba_els USING btree (rulerole);
CREATE INDEX idx_gr_mi_createuser ON uba_group USING btree (mi_createuser);
CREATE INDEX idx_gr_mi_modifyuser ON uba_group USING btree (mi_modifyuser);
CREATE INDEX idx_gr_mi_owner ON uba_group USING btree (mi_owner);
CREATE INDEX idx_old_note_dtodd ON old_note USING btree (mi_dateto, mi_deletedate);
CREATE INDEX idx_old_note_mi_createuser ON old_note USING btree (mi_createuser);
CREATE INDEX idx_old_note_mi_data_id ON old_note USING btree (mi_data_id);
CREATE INDEX idx_old_note_mi_deleteuser ON old_note USING btree (mi_deleteuser);
CREATE INDEX idx_old_note_mi_modifyuser ON old_note USING btree (mi_modifyuser);
CREATE INDEX idx_old_note_mi_owner ON old_note USING btree (mi_owner);
CREATE INDEX idx_old_note_parent ON old_note USING btree (parent);
CREATE INDEX idx_old_note_tag_destid ON old_note_tag USING btree (destid);
CREATE INDEX idx_old_note_treepath ON old_note USING btree (mi_treepath);
CREATE INDEX idx_role_mi_createuser ON uba_role USING btree (mi_createuser);
CREATE INDEX idx_role_mi_modifyuser ON uba_role USING btree (mi_modifyuser);
CREATE INDEX idx_role_mi_owner ON uba_role USING btree (mi_owner);
CREATE INDEX idx_slock_lockuser ON ubs_softlock USING btree (lockuser);
CREATE INDEX idx_uba_grouprole_mi_createuser ON uba_grouprole USING btree (mi_createuser);
CREATE INDEX idx_uba_grouprole_mi_modifyuser ON uba_grouprole USING btree (mi_modifyuser);
CREATE INDEX idx_uba_grouprole_mi_owner ON uba_grouprole USING btree (mi_owner);
CREATE INDEX idx_uba_grouprole_roleid ON uba_grouprole USING btree (roleid);
CREATE INDEX idx_usr_mi_createuser ON uba_user USING btree (mi_createuser);
CREATE INDEX idx_usr_mi_modifyuser ON uba_user USING btree (mi_modifyuser);
CREATE INDEX idx_usr_mi_owner ON uba_user USING btree (mi_owner);
CREATE INDEX idx_usrgroup_groupid ON uba_usergroup USING btree (groupid);
CREATE INDEX idx_usrgroup_mi_createuser ON uba_usergroup USING btree (mi_createuser);
CREATE INDEX idx_usrgroup_mi_modifyuser ON uba_usergroup USING btree (mi_modifyuser);
CREATE INDEX idx_usrgroup_mi_owner ON uba_usergroup USING btree (mi_owner);
CREATE INDEX idx_usrole_mi_createuser ON uba_userrole USING btree (mi_createuser);
CREATE INDEX idx_usrole_mi_modifyuser ON uba_userrole USING btree (mi_modifyuser);
CREATE INDEX idx_usrole_mi_owner ON uba_userrole USING btree (mi_owner);
CREATE INDEX idx_usrole_roleid ON uba_userrole USING btree (roleid);
CREATE INDEX ubrs_auth_expires ON ubrs_auth USING btree (expires);
CREATE INDEX ubrs_auth_owner ON ubrs_auth USING btree (owner);
CREATE INDEX ubrs_old_note_fts_vector_idx ON ubrs_old_note_fts USING gin (vector);
CREATE UNIQUE INDEX uidx_bhist_iar ON ub_blobhistory USING btree (instance, attribute, revision);
CREATE UNIQUE INDEX uidx_gr_code ON uba_group USING btree (code);
CREATE UNIQUE INDEX uidx_gr_name ON uba_group USING btree (name);
CREATE UNIQUE INDEX uidx_gr_name_uk ON uba_group USING btree (name_uk);
CREATE UNIQUE INDEX uidx_old_note_hist ON old_note USING btree (mi_datefrom, mi_data_id, mi_deletedate);
CREATE UNIQUE INDEX uidx_role_name ON uba_role USING btree (name);
CREATE UNIQUE INDEX uidx_softlock_loent ON ubs_softlock USING btree (lockid, entity);
CREATE UNIQUE INDEX uidx_usr_name ON uba_user USING btree (name);
CREATE UNIQUE INDEX uk_grprole_user_role ON uba_grouprole USING btree (groupid, roleid);
CREATE UNIQUE INDEX uk_usrgroup_user_group ON uba_usergroup USING btree (userid, groupid);
CREATE UNIQUE INDEX uk_usrrole_user_role ON uba_userrole USING btree (userid, roleid);
ALTER TABLE ONLY uba_els
    ADD CONSTRAINT fk_els_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_els
    ADD CONSTRAINT fk_els_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_els
    ADD CONSTRAINT fk_els_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_els
    ADD CONSTRAINT fk_els_rulerole_ref_role FOREIGN KEY (rulerole) REFERENCES uba_role(id);
ALTER TABLE ONLY uba_group
    ADD CONSTRAINT fk_gr_id_ref_subj FOREIGN KEY (id) REFERENCES uba_subject(id);
ALTER TABLE ONLY uba_group
    ADD CONSTRAINT fk_gr_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_group
    ADD CONSTRAINT fk_gr_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_group
    ADD CONSTRAINT fk_gr_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT fk_old_note_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT fk_old_note_mi_data_id_ref_old_note FOREIGN KEY (mi_data_id) REFERENCES old_note(id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT fk_old_note_mi_deleteuser_ref_usr FOREIGN KEY (mi_deleteuser) REFERENCES uba_user(id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT fk_old_note_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT fk_old_note_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY old_note
    ADD CONSTRAINT fk_old_note_parent_ref_old_note FOREIGN KEY (parent) REFERENCES old_note(id);
ALTER TABLE ONLY old_note_tag
    ADD CONSTRAINT fk_old_note_tag_destid_ref_old_tag FOREIGN KEY (destid) REFERENCES old_tag(id);
ALTER TABLE ONLY old_note_tag
    ADD CONSTRAINT fk_old_note_tag_sourceid_ref_old_note FOREIGN KEY (sourceid) REFERENCES old_note(id);
ALTER TABLE ONLY uba_role
    ADD CONSTRAINT fk_role_id_ref_subj FOREIGN KEY (id) REFERENCES uba_subject(id);
ALTER TABLE ONLY uba_role
    ADD CONSTRAINT fk_role_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_role
    ADD CONSTRAINT fk_role_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_role
    ADD CONSTRAINT fk_role_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY ubs_softlock
    ADD CONSTRAINT fk_slock_lockuser_ref_usr FOREIGN KEY (lockuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_grouprole
    ADD CONSTRAINT fk_uba_grouprole_groupid_ref_gr FOREIGN KEY (groupid) REFERENCES uba_group(id);
ALTER TABLE ONLY uba_grouprole
    ADD CONSTRAINT fk_uba_grouprole_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_grouprole
    ADD CONSTRAINT fk_uba_grouprole_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_grouprole
    ADD CONSTRAINT fk_uba_grouprole_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_grouprole
    ADD CONSTRAINT fk_uba_grouprole_roleid_ref_role FOREIGN KEY (roleid) REFERENCES uba_role(id);
ALTER TABLE ONLY uba_user
    ADD CONSTRAINT fk_usr_id_ref_subj FOREIGN KEY (id) REFERENCES uba_subject(id);
ALTER TABLE ONLY uba_user
    ADD CONSTRAINT fk_usr_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_user
    ADD CONSTRAINT fk_usr_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_user
    ADD CONSTRAINT fk_usr_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_usergroup
    ADD CONSTRAINT fk_usrgroup_groupid_ref_gr FOREIGN KEY (groupid) REFERENCES uba_group(id);
ALTER TABLE ONLY uba_usergroup
    ADD CONSTRAINT fk_usrgroup_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_usergroup
    ADD CONSTRAINT fk_usrgroup_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_usergroup
    ADD CONSTRAINT fk_usrgroup_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_usergroup
    ADD CONSTRAINT fk_usrgroup_userid_ref_usr FOREIGN KEY (userid) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_userrole
    ADD CONSTRAINT fk_usrole_mi_createuser_ref_usr FOREIGN KEY (mi_createuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_userrole
    ADD CONSTRAINT fk_usrole_mi_modifyuser_ref_usr FOREIGN KEY (mi_modifyuser) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_userrole
    ADD CONSTRAINT fk_usrole_mi_owner_ref_usr FOREIGN KEY (mi_owner) REFERENCES uba_user(id);
ALTER TABLE ONLY uba_userrole
    ADD CONSTRAINT fk_usrole_roleid_ref_role FOREIGN KEY (roleid) REFERENCES uba_role(id);
ALTER TABLE ONLY uba_userrole
    ADD CONSTRAINT fk_usrole_userid_ref_usr FOREIGN KEY (userid) REFERENCES uba_user(id);

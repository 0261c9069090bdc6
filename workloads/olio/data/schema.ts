export const DATABASE_NAME = 'olio';

/** Olio's tables, each after those that it refers to. */
export const TABLES = {
  ADDRESS: `
    addressid INT AUTO_INCREMENT PRIMARY KEY,
    street1 VARCHAR(55) NOT NULL, street2 VARCHAR(55), city VARCHAR(55) NOT NULL, state VARCHAR(25) NOT NULL,
    zip VARCHAR(12) NOT NULL, country VARCHAR(55) NOT NULL,
    latitude DECIMAL(14, 10) NOT NULL, longitude DECIMAL(14, 10) NOT NULL`,
  PERSON: `
    userid INT AUTO_INCREMENT PRIMARY KEY,
    username VARCHAR(25) NOT NULL UNIQUE, password VARCHAR(25) NOT NULL,
    firstname VARCHAR(25) NOT NULL, lastname VARCHAR(25) NOT NULL,
    email VARCHAR(90) NOT NULL, telephone VARCHAR(25) NOT NULL,
    imageurl VARCHAR(100) NOT NULL DEFAULT '', imagethumburl VARCHAR(100) NOT NULL DEFAULT '',
    summary VARCHAR(2500) NOT NULL, timezone VARCHAR(100) NOT NULL, ADDRESS_addressid INT NOT NULL`,
  PERSON_PERSON: `
    Person_username VARCHAR(25), friends_username VARCHAR(25), is_accepted TINYINT NOT NULL,
    PRIMARY KEY (Person_username, friends_username), INDEX (friends_username)`,
  SOCIALEVENT: `
    socialeventid INT AUTO_INCREMENT PRIMARY KEY,
    title VARCHAR(100) NOT NULL, summary VARCHAR(100) NOT NULL, description VARCHAR(500) NOT NULL,
    submitterUserName VARCHAR(25) NOT NULL, telephone VARCHAR(20) NOT NULL, timezone VARCHAR(100) NOT NULL,
    imageurl VARCHAR(100) NOT NULL DEFAULT '', imagethumburl VARCHAR(100) NOT NULL DEFAULT '',
    literatureurl VARCHAR(100) NOT NULL DEFAULT '',
    eventtimestamp VARCHAR(25) NOT NULL, eventdate VARCHAR(10) NOT NULL,
    createdtimestamp TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP, ADDRESS_addressid INT NOT NULL,
    totalscore INT NOT NULL DEFAULT 0, numberofvotes INT NOT NULL DEFAULT 0, disabled INT NOT NULL DEFAULT 0,
    INDEX (eventdate), INDEX (eventtimestamp), INDEX (createdtimestamp), INDEX (submitterUserName),
    FOREIGN KEY (ADDRESS_addressid) REFERENCES ADDRESS (addressid)`,
  SOCIALEVENTTAG: `
    socialeventtagid INT AUTO_INCREMENT PRIMARY KEY, tag VARCHAR(30) NOT NULL UNIQUE, refcount INT NOT NULL`,
  SOCIALEVENTTAG_SOCIALEVENT: `
    socialeventtagid INT NOT NULL, socialeventid INT NOT NULL,
    UNIQUE (socialeventtagid, socialeventid), INDEX (socialeventid),
    FOREIGN KEY (socialeventtagid) REFERENCES SOCIALEVENTTAG (socialeventtagid),
    FOREIGN KEY (socialeventid) REFERENCES SOCIALEVENT (socialeventid)`,
  PERSON_SOCIALEVENT: `
    username VARCHAR(25), socialeventid INT, PRIMARY KEY (username, socialeventid), INDEX (socialeventid)`,
  COMMENTS_RATING: `
    commentid INT AUTO_INCREMENT PRIMARY KEY,
    username VARCHAR(25) NOT NULL, socialeventid INT NOT NULL, comments VARCHAR(2500) NOT NULL, ratings INT NOT NULL,
    created_at TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP, updated_at TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    INDEX (socialeventid),
    FOREIGN KEY (socialeventid) REFERENCES SOCIALEVENT (socialeventid),
    FOREIGN KEY (username) REFERENCES PERSON (username)`,
  ID_GEN: 'gen_key VARCHAR(20) PRIMARY KEY, gen_value INT NOT NULL',
} as const;
export type TableName = keyof typeof TABLES;

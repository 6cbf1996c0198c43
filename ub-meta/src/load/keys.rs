//! The keys that `.meta` files and `ubConfig.json` may have.

use super::shape::Shape::{self, *};
use crate::DataType;

const FREE_FORM: Shape = Open(&[], &Any);

const DIALECT: Shape = OneOf(&[
    "AnsiSQL",
    "SQLite3",
    "PostgreSQL",
    "MSSQL",
    "MSSQL2008",
    "MSSQL2012",
    "Oracle",
    "Oracle9",
    "Oracle10",
    "Oracle11",
    "Firebird",
]);

const ATTRIBUTE: Shape = Object(&[
    ("name", Name),
    ("dataType", OneOf(DataType::NAMES)),
    ("caption", Text),
    ("description", Text),
    ("documentation", Text),
    ("size", Count),
    ("allowNull", Flag),
    ("defaultValue", Literal),
    ("isUnique", Flag),
    ("isMultiLang", Flag),
    ("associatedEntity", Name),
    ("associationAttr", Name),
    ("associationManyData", Name),
    ("generateFK", Flag),
    ("cascadeDelete", Flag),
    ("enumGroup", Name),
    ("storeName", Name),
    ("documentMIME", Text),
    (
        "mapping",
        Named(&Object(&[
            ("name", DIALECT),
            ("expressionType", OneOf(&["Field", "Expression"])),
            ("expression", Name),
        ])),
    ),
    ("allowSort", Flag),
    ("defaultView", Flag),
    ("readOnly", Flag),
    ("restrictions", Object(&[("S", Name), ("I", Name), ("U", Name), ("replaceBy", Literal)])),
    ("customSettings", FREE_FORM),
    ("privateSettings", FREE_FORM),
    ("renamedFrom", Name),
    ("columnType", Name),
]);

const INDEX_KEYS: Shape = Open(&[], &Object(&[("sort", OneOf(&["ASC", "DESC"])), ("func", Text)]));

// Open, as SQL for other databases may stand under a dialect's name.
const EXTENSION: Shape = Open(
    &[
        ("type", OneOf(&["INDEX", "CATALOGUE", "COLUMNSTORE", "CHECK", "FK", "SUFFIXES", "OTHER"])),
        (
            "definition",
            Object(&[
                ("keys", INDEX_KEYS),
                ("isUnique", Flag),
                ("check", Text),
                ("key", Name),
                ("references", Name),
            ]),
        ),
        ("attribute", Name),
        ("splitChars", Text),
        ("includeLast", Flag),
    ],
    &Any,
);

const ENABLED: (&str, Shape) = ("enabled", Flag);

const ACL_RLS: Shape = Object(&[
    ENABLED,
    ("onEntities", List(&Name)),
    ("sameAs", Name),
    ("entityConnectAttr", Name),
    ("useUnityName", Flag),
    ("selectionRule", OneOf(&["Exists", "Exist", "In"])),
    ("skipIfFn", Name),
    ("subjectIDsFn", Name),
    ("model", Name),
    ("exprMethod", Name),
]);

const MIXINS: Shape = Open(
    &[
        ("mStorage", Object(&[ENABLED, ("simpleAudit", Flag), ("safeDelete", Flag)])),
        ("audit", Object(&[ENABLED, ("parentEntity", Name), ("parentIdentifier", Name)])),
        (
            "dataHistory",
            Object(&[
                ENABLED,
                ("historyType", OneOf(&["NewBecomesActual", "OriginalRemainsActual"])),
            ]),
        ),
        (
            "unity",
            Object(&[
                ENABLED,
                ("entity", Name),
                ("attributeList", List(&Name)),
                ("mapping", Open(&[], &Name)),
                ("defaults", FREE_FORM),
            ]),
        ),
        (
            "tree",
            Object(&[ENABLED, ("parentAttr", Name), ("pathAttr", Name), ("pathDelimiter", Text)]),
        ),
        ("rls", Object(&[ENABLED, ("func", Name), ("expression", Name)])),
        ("aclRls", ACL_RLS),
        (
            "als",
            Object(&[
                ENABLED,
                ("stateAttrName", Name),
                ("stateEnumGroup", Name),
                ("optimistic", Flag),
            ]),
        ),
        ("softLock", Object(&[ENABLED, ("lockEntity", Name), ("lockIdentifier", Name)])),
        (
            "fts",
            Object(&[
                ENABLED,
                ("scope", OneOf(&["Connection", "Entity", "Custom"])),
                ("connectionName", Name),
                ("dataProvider", OneOf(&["Mixin", "Entity"])),
                ("indexedAttributes", List(&Name)),
                ("descriptionAttribute", Name),
                ("dateAttribute", Name),
                ("attrNameBracket", Text),
            ]),
        ),
        (
            "fsStorage",
            Object(&[
                ENABLED,
                ("dataPath", Name),
                ("naturalKey", Name),
                ("modelBased", Flag),
                ("allowOverride", Flag),
            ]),
        ),
        (
            "clobTruncate",
            Object(&[ENABLED, ("attributeList", Open(&[], &Object(&[("size", Count)])))]),
        ),
        (
            "multitenancy",
            Object(&[ENABLED, ("rlsRule", OneOf(&["tenantOnly", "tenantAndCommon"]))]),
        ),
    ],
    &Open(&[ENABLED], &Any),
);

/// A `.meta` file, and a translation, in which only the texts count.
pub(super) const ENTITY: Shape = Object(&[
    ("$schema", Any),
    ("caption", Text),
    ("captionSingular", Text),
    ("description", Text),
    ("documentation", Text),
    ("descriptionAttribute", Name),
    ("connectionName", Name),
    ("sqlAlias", Name),
    ("dsType", OneOf(&["Normal", "External", "Virtual", "System"])),
    ("cacheType", OneOf(&["None", "Entity", "Session", "SessionEntity"])),
    ("attributes", Named(&ATTRIBUTE)),
    (
        "mapping",
        Named(&Object(&[
            ("name", DIALECT),
            ("selectName", Name),
            ("execName", Name),
            ("pkGenerator", Name),
        ])),
    ),
    ("mixins", MIXINS),
    ("dbKeys", Open(&[], &INDEX_KEYS)),
    ("dbExtensions", Open(&[], &EXTENSION)),
    ("customSettings", FREE_FORM),
    ("privateSettings", FREE_FORM),
    ("options", Any),
    ("renamedFrom", Name),
]);

const DOMAIN: Shape = Object(&[
    ("models", Named(&Open(&[("name", Name), ("path", Name)], &Any))),
    ("vendorModels", Name),
    ("customerModels", Name),
    ("supportedLanguages", List(&Name)),
    ("implicitlyAddedMixins", List(&Name)),
]);

const CONNECTION: Shape = Open(
    &[
        ("name", Name),
        ("isDefault", Flag),
        ("dialect", Name),
        ("driver", Name),
        ("databaseName", Name),
        ("userID", Literal),
        ("password", Literal),
        ("supportLang", List(&Name)),
        ("executeWhenConnected", List(&Text)),
    ],
    &Any,
);

const BLOB_STORE: Shape = Open(
    &[
        ("name", Name),
        ("isDefault", Flag),
        ("path", Name),
        ("tempPath", Name),
        ("storeSize", OneOf(&["Simple", "Medium", "Large", "Monthly", "Daily", "Hourly"])),
        ("historyDepth", Count),
        ("keepOriginalFileNames", Flag),
        ("LUCount", Count),
    ],
    &Any,
);

/// `ubConfig.json`. Most of it configures a UnityBase server, so most objects are open.
pub(super) const CONFIG: Shape = Open(
    &[
        (
            "application",
            Open(
                &[
                    ("defaultLang", Name),
                    ("domain", DOMAIN),
                    ("connections", Named(&CONNECTION)),
                    ("blobStores", Named(&BLOB_STORE)),
                    ("mixinsDefaults", MIXINS),
                ],
                &Any,
            ),
        ),
        ("security", Open(&[("multitenancy", Open(&[ENABLED], &Any))], &Any)),
    ],
    &Any,
);

//! The keys that `.meta` files and `ubConfig.json` may have. Each mixin declares its own.

use crate::DataType;
use crate::extend::Shape;

const TEXT: Shape = Shape::TEXT;
const NAME: Shape = Shape::NAME;
const LITERAL: Shape = Shape::LITERAL;
const FLAG: Shape = Shape::FLAG;
const COUNT: Shape = Shape::COUNT;
const ANY: Shape = Shape::ANY;

/// The databases that a UnityBase mapping can be for, whether or not `ub` runs on them.
const DIALECTS: &[&str] = &[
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
];

/// A `.meta` file, or a translation, in which only the texts count. `mixins` is the shape of the
/// object under that key.
pub(super) fn meta(mixins: Shape) -> Shape {
    let mapping = Shape::object(vec![
        ("name", Shape::one_of(DIALECTS)),
        ("selectName", NAME),
        ("execName", NAME),
        ("pkGenerator", NAME),
    ]);
    Shape::object(vec![
        ("$schema", ANY),
        ("caption", TEXT),
        ("captionSingular", TEXT),
        ("description", TEXT),
        ("documentation", TEXT),
        ("descriptionAttribute", NAME),
        ("connectionName", NAME),
        ("sqlAlias", NAME),
        ("dsType", Shape::one_of(&["Normal", "External", "Virtual", "System"])),
        ("cacheType", Shape::one_of(&["None", "Entity", "Session", "SessionEntity"])),
        ("key", Shape::list(NAME)),
        ("attributes", Shape::named_list(attribute())),
        ("mapping", Shape::named_list(mapping)),
        ("mixins", mixins),
        ("dbKeys", Shape::map(index_keys())),
        ("dbExtensions", Shape::map(extension())),
        ("customSettings", Shape::map(ANY)),
        ("privateSettings", Shape::map(ANY)),
        ("options", ANY),
        ("renamedFrom", NAME),
    ])
}

fn attribute() -> Shape {
    let mapping = Shape::object(vec![
        ("name", Shape::one_of(DIALECTS)),
        ("expressionType", Shape::one_of(&["Field", "Expression"])),
        ("expression", NAME),
    ]);
    let restrictions =
        Shape::object(vec![("S", NAME), ("I", NAME), ("U", NAME), ("replaceBy", LITERAL)]);
    Shape::object(vec![
        ("name", NAME),
        ("dataType", Shape::one_of(DataType::declarable())),
        ("caption", TEXT),
        ("description", TEXT),
        ("documentation", TEXT),
        ("size", COUNT),
        ("allowNull", FLAG),
        ("defaultValue", LITERAL),
        ("isUnique", FLAG),
        ("generated", Shape::one_of(&["default", "always"])),
        ("isMultiLang", FLAG),
        ("associatedEntity", NAME),
        ("associationAttr", NAME),
        ("associationManyData", NAME),
        ("generateFK", FLAG),
        ("generateIndex", FLAG),
        ("cascadeDelete", FLAG),
        ("enumGroup", NAME),
        ("storeName", NAME),
        ("documentMIME", TEXT),
        ("mapping", Shape::named_list(mapping)),
        ("allowSort", FLAG),
        ("defaultView", FLAG),
        ("readOnly", FLAG),
        ("restrictions", restrictions),
        ("customSettings", Shape::map(ANY)),
        ("privateSettings", Shape::map(ANY)),
        ("renamedFrom", NAME),
        ("columnType", NAME),
        ("storedAs", NAME),
        ("precision", COUNT),
        ("scale", COUNT),
        ("values", Shape::list(LITERAL)),
        ("isArray", FLAG),
        ("rustType", NAME),
        ("via", Shape::list(NAME)),
    ])
}

fn index_keys() -> Shape {
    Shape::map(Shape::object(vec![("sort", Shape::one_of(&["ASC", "DESC"])), ("func", TEXT)]))
}

fn extension() -> Shape {
    let kinds = &["INDEX", "CATALOGUE", "COLUMNSTORE", "CHECK", "FK", "SUFFIXES", "OTHER"];
    let definition = Shape::object(vec![
        ("keys", index_keys()),
        ("isUnique", FLAG),
        ("check", TEXT),
        ("key", NAME),
        ("references", NAME),
    ]);
    let keys = vec![
        ("type", Shape::one_of(kinds)),
        ("definition", definition),
        ("attribute", NAME),
        ("splitChars", TEXT),
        ("includeLast", FLAG),
    ];
    // Other keys are allowed, as SQL for other databases may stand under a dialect's name.
    Shape::open(keys, ANY)
}

/// `ubConfig.json`. Most of it configures a UnityBase server, so most objects allow other keys.
pub(super) fn config(mixins: Shape) -> Shape {
    let application = vec![
        ("defaultLang", NAME),
        ("domain", domain()),
        ("connections", Shape::named_list(connection())),
        ("blobStores", Shape::named_list(blob_store())),
        ("mixinsDefaults", mixins),
    ];
    let security = vec![("multitenancy", Shape::open(vec![("enabled", FLAG)], ANY))];
    let keys = vec![
        ("application", Shape::open(application, ANY)),
        ("security", Shape::open(security, ANY)),
    ];
    Shape::open(keys, ANY)
}

fn domain() -> Shape {
    let model = Shape::open(vec![("name", NAME), ("path", NAME)], ANY);
    Shape::object(vec![
        ("models", Shape::named_list(model)),
        ("vendorModels", NAME),
        ("customerModels", NAME),
        ("supportedLanguages", Shape::list(NAME)),
        ("implicitlyAddedMixins", Shape::list(NAME)),
    ])
}

fn connection() -> Shape {
    let keys = vec![
        ("name", NAME),
        ("isDefault", FLAG),
        ("dialect", NAME),
        ("driver", NAME),
        ("databaseName", NAME),
        ("userID", LITERAL),
        ("password", LITERAL),
        ("supportLang", Shape::list(NAME)),
        ("executeWhenConnected", Shape::list(TEXT)),
    ];
    Shape::open(keys, ANY)
}

fn blob_store() -> Shape {
    let sizes = &["Simple", "Medium", "Large", "Monthly", "Daily", "Hourly"];
    let keys = vec![
        ("name", NAME),
        ("isDefault", FLAG),
        ("path", NAME),
        ("tempPath", NAME),
        ("storeSize", Shape::one_of(sizes)),
        ("historyDepth", COUNT),
        ("keepOriginalFileNames", FLAG),
        ("LUCount", COUNT),
    ];
    Shape::open(keys, ANY)
}

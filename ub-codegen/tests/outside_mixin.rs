//! A mixin from another crate, and the facts that the built-in ones tell.

use serde_json::{Value, json};
use tempfile::TempDir;
use ub_codegen::Builder;
use ub_meta::extend::{Capability, Check, Mixin, NewAttributes, NewEntities, Shape};
use ub_meta::mixins::{Config, MStorage};
use ub_meta::{AddedIndex, Attribute, DataType, Diagnostic, Domain, Entity, Facts, Loader};

#[derive(serde::Deserialize)]
struct Ranked {
    within: String,
}

impl Config for Ranked {
    const NAME: &'static str = "ranked";
}

struct RankedMixin;

impl Mixin for RankedMixin {
    fn name(&self) -> &'static str {
        Ranked::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([("within", Shape::NAME), ("step", Shape::COUNT)])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn entities(&self, entity: &Entity, new: &mut NewEntities<'_>) {
        let mut moves = Entity::new(format!("{}_moves", entity.name));
        moves.attributes.push(Attribute::reference("moved", &entity.name).not_null());
        new.add_beside(entity, "moved", moves);
    }

    fn attributes(&self, _entity: &Entity, new: &mut NewAttributes<'_>) {
        new.add("Rank", Attribute::new("rank", DataType::Int).not_null());
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        let Some(ranked) = entity.mixin::<Ranked>() else { return };
        facts.indexes.push(AddedIndex::new("IDX_RANK", [ranked.within.as_str(), "rank"]));
    }

    fn check(&self, _entity: &Entity, check: &mut Check<'_>) {
        let Some(ranked) = check.settings::<Ranked>() else { return };
        check.attribute(&["mixins", Ranked::NAME, "within"], &ranked.within);
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::ranked::IsRanked")]
    }
}

/// A mixin that only tells what it is given.
struct Telling {
    name: &'static str,
    facts: fn(&mut Facts),
    capability: Option<Capability>,
}

const SILENT: Telling = Telling { name: "telling", facts: |_| {}, capability: None };

impl Mixin for Telling {
    fn name(&self) -> &'static str {
        self.name
    }

    fn facts(&self, _entity: &Entity, facts: &mut Facts) {
        (self.facts)(facts);
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        self.capability.iter().cloned().collect()
    }
}

/// A model with one entity, `task`, which has the attribute `list` and these mixins.
fn model(mixins: Value) -> TempDir {
    let folder = TempDir::new().unwrap();
    let attributes = json!([{"name": "list", "dataType": "Int"}]);
    let meta = json!({"caption": "Tasks", "attributes": attributes, "mixins": mixins});
    std::fs::write(folder.path().join("task.meta"), format!("{meta:#}")).unwrap();
    folder
}

fn ranked_model(settings: Value) -> TempDir {
    model(json!({"mStorage": {}, "ranked": settings}))
}

fn ranked_domain() -> Domain {
    let folder = ranked_model(json!({"within": "list"}));
    Loader::new(&folder).multitenancy().mixin(RankedMixin).load().unwrap().domain
}

/// The text of the line that a diagnostic points at.
fn line_of(diagnostic: &Diagnostic) -> String {
    let location = diagnostic.location.as_ref().unwrap();
    let text = std::fs::read_to_string(&location.path).unwrap();
    text.lines().nth(location.line - 1).unwrap().trim().to_owned()
}

/// The one error that `mixin` causes, which must be at its key.
fn only_error(mixin: Telling) -> String {
    let folder = model(json!({"mStorage": {}, "telling": {}}));
    let errors = Builder::new(&folder).mixin(mixin).generate().unwrap_err();
    assert_eq!(errors.len(), 1, "{errors}");
    assert_eq!(line_of(&errors[0]), r#""telling": {}"#);
    errors[0].message.clone()
}

#[test]
fn it_adds_an_attribute_and_an_index() {
    let domain = ranked_domain();
    let task = domain.entity("task").unwrap();
    assert_eq!(task.attribute("rank").unwrap().added_by.as_deref(), Some("ranked"));
    assert_eq!(task.facts.indexes, [AddedIndex::new("IDX_RANK", ["list", "rank"])]);
}

#[test]
fn its_side_entity_inherits_from_the_owner() {
    let domain = ranked_domain();
    let moves = domain.entity("task_moves").unwrap();
    assert!(moves.facts.is_stored);
    assert!(moves.attribute("moved").unwrap().cascade_delete);
    assert!(moves.attribute("mi_tenantID").is_some());
}

#[test]
fn it_may_hide_rows_and_its_settings_are_not_shown() {
    let domain = ranked_domain();
    let facts = &domain.entity("task").unwrap().facts;
    assert!(facts.hides_rows);
    assert!(facts.shown_settings.is_empty());
}

#[test]
fn it_can_be_turned_off() {
    let folder = ranked_model(json!({"enabled": false}));
    let domain = Loader::new(&folder).mixin(RankedMixin).load().unwrap().domain;
    assert!(domain.entity("task").unwrap().attribute("rank").is_none());
}

#[test]
fn a_setting_of_the_wrong_type_is_an_error_at_its_place() {
    let folder = ranked_model(json!({"within": "list", "step": "ten"}));
    let errors = Loader::new(&folder).mixin(RankedMixin).load().unwrap_err();
    assert_eq!(errors[0].message, "`step` has a value of the wrong type");
    assert_eq!(line_of(&errors[0]), r#""step": "ten""#);
}

#[test]
fn an_unknown_setting_is_a_warning_at_its_place() {
    let folder = ranked_model(json!({"within": "list", "stepp": 1}));
    let warnings = Loader::new(&folder).mixin(RankedMixin).load().unwrap().warnings;
    assert_eq!(warnings[0].help.as_deref(), Some("did you mean `step`?"));
    assert_eq!(line_of(&warnings[0]), r#""stepp": 1"#);
}

#[test]
fn a_wrong_name_in_a_setting_is_reported_once() {
    let folder = ranked_model(json!({"within": "lists"}));
    let errors = Loader::new(&folder).mixin(RankedMixin).load().unwrap_err();
    assert_eq!(errors.len(), 1, "{errors}");
    assert_eq!(line_of(&errors[0]), r#""within": "lists""#);
}

#[test]
fn generated_code_has_its_marker_and_needs_its_other_half() {
    let folder = ranked_model(json!({"within": "list"}));
    let code = Builder::new(&folder).mixin(RankedMixin).generate().unwrap().code;
    assert!(code.contains("impl ::ranked::IsRanked for Task {}"));
    assert!(code.contains("names the mixin `ranked`, which the app lacks"));
}

#[test]
fn a_fact_about_an_unknown_attribute_is_an_error() {
    let message =
        only_error(Telling { facts: |facts| facts.owner = Some("boss".into()), ..SILENT });
    assert_eq!(
        message,
        "the mixin `telling` names the attribute `boss`, which `task` does not have"
    );
}

#[test]
fn an_entity_cannot_be_made_its_own_parent() {
    let message =
        only_error(Telling { facts: |facts| facts.parent = Some("task".into()), ..SILENT });
    assert_eq!(message, "the mixin `telling` makes `task` its own ancestor");
}

#[test]
fn a_capability_that_is_no_path_is_an_error() {
    let message = only_error(Telling { capability: Some(Capability::new("a b")), ..SILENT });
    assert_eq!(message, "the mixin `telling` names `a b`, which is not a trait's path");
}

#[test]
fn it_cannot_take_the_name_of_a_built_in_mixin() {
    let folder = model(json!({"mStorage": {}}));
    let errors = Loader::new(&folder).mixin(Telling { name: "Tree", ..SILENT }).load().unwrap_err();
    assert_eq!(errors[0].message, "there are two mixins named `Tree`");
}

#[test]
fn built_in_mixins_tell_their_facts_in_the_order_of_the_stored_format() {
    let folder = model(json!({
        "mStorage": {"simpleAudit": true, "safeDelete": true},
        "dataHistory": {},
        "tree": {"parentAttr": "list"},
    }));
    let domain = Loader::new(&folder).multitenancy().load().unwrap().domain;
    let history_key = ["mi_dateFrom", "mi_data_id", "mi_deleteDate"];
    let expected = json!({
        "isStored": true,
        "stamp": "mi_modifyDate",
        "deletedAt": "mi_deleteDate",
        "deletesSoftly": true,
        "owner": "mi_owner",
        "record": "mi_data_id",
        "period": ["mi_dateFrom", "mi_dateTo"],
        "sharedWithParent": ["mi_data_id", "mi_dateFrom", "mi_dateTo"],
        "openToCallers": ["mi_dateFrom", "mi_dateTo", "mi_owner"],
        "filledOnWrite": ["mi_tenantID"],
        "uniqueWith": {
            "attributes": ["mi_dateTo", "mi_deleteDate", "mi_tenantID"],
            "keys": ["mi_dateFrom", "mi_deleteDate", "mi_tenantID"],
            "extensions": ["mi_tenantID"],
        },
        "indexes": [
            AddedIndex::new("IDX_TASK_TREEPATH", ["mi_treePath"]),
            AddedIndex::new("IDX_TASK_DTODD", ["mi_dateTo", "mi_deleteDate"]),
            AddedIndex::new("UIDX_TASK_HIST", history_key).unique(),
        ],
        "checks": [{"name": "CHK_TASK_HIST", "condition": "[mi_dateFrom] <= [mi_dateTo]"}],
        "shownSettings": ["mStorage", "tree"],
    });
    assert_eq!(json!(domain.entity("task").unwrap().facts), expected);
}

#[test]
fn the_trail_tells_which_rows_it_is_about() {
    let domain = ranked_domain();
    let expected = json!([
        {"entity": "entity", "id": "entityinfo_id"},
        {"entity": "parentEntity", "id": "parentEntityInfo_id"},
    ]);
    assert_eq!(json!(domain.entity("uba_auditTrail").unwrap().facts.about), expected);
}

#[test]
fn two_mixins_cannot_add_the_same_attribute() {
    struct Rival;

    impl Mixin for Rival {
        fn name(&self) -> &'static str {
            "rival"
        }

        fn attributes(&self, _entity: &Entity, new: &mut NewAttributes<'_>) {
            new.add("Rank", Attribute::new("rank", DataType::Int));
        }
    }

    let folder = model(json!({"mStorage": {}, "ranked": {"within": "list"}, "rival": {}}));
    let errors = Loader::new(&folder).mixin(RankedMixin).mixin(Rival).load().unwrap_err();
    assert_eq!(errors[0].message, "the mixin `rival` adds `rank`, which the entity has already");
    assert_eq!(line_of(&errors[0]), r#""rival": {}"#);
}

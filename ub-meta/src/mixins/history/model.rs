//! What `dataHistory` adds to the model.

use super::DataHistory;
use crate::extend::{Capability, Check, Mixin, NewAttributes, Shape};
use crate::mixins::{Config, MStorage};
use crate::{AddedCheck, AddedIndex, Attribute, DataType, Domain, Entity, Facts};

/// The ID that all versions of a record share.
const RECORD: &str = "mi_data_id";
const DATE_FROM: &str = "mi_dateFrom";
const DATE_TO: &str = "mi_dateTo";

pub(crate) const ATTRIBUTES: &[&str] = &[RECORD, DATE_FROM, DATE_TO];

pub(crate) struct HistoryMixin;

impl Mixin for HistoryMixin {
    fn name(&self) -> &'static str {
        DataHistory::NAME
    }

    fn shape(&self) -> Shape {
        let history_type = Shape::one_of(&["NewBecomesActual", "OriginalRemainsActual"]);
        Shape::object([("historyType", history_type)])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn shows_settings(&self) -> bool {
        true
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        new.add("Record", Attribute::reference(RECORD, &entity.name).not_null());
        new.add("Valid from", Attribute::new(DATE_FROM, DataType::DateTime).not_null());
        new.add("Valid to", Attribute::new(DATE_TO, DataType::DateTime).not_null());
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        facts.record = Some(RECORD.into());
        let history_type = entity.mixin::<DataHistory>().unwrap_or_default().history_type;
        facts.id_names_record = history_type == super::HistoryType::OriginalRemainsActual;
        facts.period = Some([DATE_FROM.into(), DATE_TO.into()]);
        facts.open_to_callers.extend([DATE_FROM.into(), DATE_TO.into()]);
        facts.shared_with_parent.extend([RECORD.into(), DATE_FROM.into(), DATE_TO.into()]);
        facts.unique_with.attributes.push(DATE_TO.into());
        facts.unique_with.keys.push(DATE_FROM.into());

        let mut by_end = vec![DATE_TO];
        let mut by_version = vec![DATE_FROM, RECORD];
        // A softly deleted version must not stand in the way of a new one with the same start.
        if entity.attribute(MStorage::DELETE_DATE).is_some_and(|one| one.added_by.is_some()) {
            by_end.push(MStorage::DELETE_DATE);
            by_version.push(MStorage::DELETE_DATE);
        }
        let alias = entity.alias().to_uppercase();
        facts.indexes.push(AddedIndex::new(format!("IDX_{alias}_DTODD"), by_end));
        facts.indexes.push(AddedIndex::new(format!("UIDX_{alias}_HIST"), by_version).unique());
        let condition = format!("[{DATE_FROM}] <= [{DATE_TO}]");
        facts.checks.push(AddedCheck::new(format!("CHK_{alias}_HIST"), condition));
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        check.settings::<DataHistory>();
        check.lacks_id(DataHistory::NAME, entity);
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::ub_runtime::typed::has::DataHistory")]
    }
}

//! The methods that migrate a database.

use super::database::{Database, Sight};
use super::goal::Pace;
use super::options::MigrateOptions;
use super::preview::{Preview, migrated_connections, pace, preview};
use super::progress::Board;
use super::runner::Runner;
use super::steps::Migration;
use super::{pieces, whole};
use crate::transaction::Migrating;
use crate::{Db, Error, Result};
use std::collections::BTreeMap;
use ub_meta::__private::Checkpoint;

impl Db {
    /// Brings the database up to the metadata: makes the tables and seed rows that are missing, and
    /// adds to and widens the others. On the way it goes through the checkpoints that the database has
    /// not passed. Gives the steps that it ran.
    ///
    /// It runs in one transaction and under a lock, so instances that start together are safe.
    ///
    /// # Errors
    /// `invalid`, with the table, column and number of rows, if a step could lose data or bring hidden
    /// rows into view. Nothing is changed then.
    pub fn migrate(&self) -> Result<Migration> {
        self.migrate_with(MigrateOptions::new())
    }

    /// As [`Db::migrate`], without blocking tokio's runtime. Once begun, it runs to its end.
    ///
    /// # Errors
    /// As for [`Db::migrate`].
    #[cfg(feature = "tokio")]
    pub async fn migrate_async(&self) -> Result<Migration> {
        let db = self.clone();
        crate::call::awaited::off_thread(move || db.migrate()).await
    }

    /// The steps that [`Db::migrate_with`] would run. It only reads, so past a checkpoint's first
    /// steps it cannot know the rows, and the migration may yet be refused there.
    ///
    /// # Errors
    /// As for [`Db::migrate`].
    pub fn migration_plan(&self, options: &MigrateOptions<'_>) -> Result<Migration> {
        let (checkpoints, mut all) = (self.checkpoints_for(options)?, Migration::default());
        for connection in migrated_connections(self) {
            all.append(self.look(connection, &checkpoints, options, Sight::Rows)?.migration);
        }
        self.check_not_refused(options, &all).map(|()| all)
    }

    /// As [`Db::migrate`], with options.
    ///
    /// # Errors
    /// As for [`Db::migrate`].
    pub fn migrate_with(&self, mut options: MigrateOptions<'_>) -> Result<Migration> {
        if options.only_checks {
            let plan = self.migration_plan(&options)?;
            let notes: String =
                plan.notes.iter().map(|note| format!("-- note: {note}\n")).collect();
            let difference = format!("the database differs from the model:\n{plan}{notes}");
            return if plan.is_empty() {
                Ok(plan)
            } else {
                Err(Error::invalid(difference.trim_end()))
            };
        }
        let board = Board::default();
        board.watched(options.on_progress.take(), || self.migrate_all(&mut options, &board))
    }

    fn migrate_all(&self, options: &mut MigrateOptions<'_>, board: &Board) -> Result<Migration> {
        let (checkpoints, connections) =
            (self.checkpoints_for(options)?, migrated_connections(self));
        // Most starts have nothing to do, and need no lock to learn that. Whatever else this look
        // finds may be another instance's work in progress, and is judged again under the lock.
        board.begin("compare the database with the model", 0, 0);
        let sight = if options.is_online && connections.len() == 1 {
            Sight::Catalogue
        } else {
            Sight::Rows
        };
        let (mut looks, mut foreseen, mut is_sure) = (Vec::new(), Migration::default(), true);
        for &connection in &connections {
            let look = match self.look(connection, &checkpoints, options, sight) {
                Err(refusal) if connections.len() > 1 => return Err(refusal),
                look => look.inspect_err(|_| is_sure = false).unwrap_or_default(),
            };
            foreseen.append(look.migration.clone());
            looks.push(look);
        }
        self.check_not_refused(options, &foreseen)?;
        if is_sure && foreseen.is_empty() {
            return Ok(foreseen);
        }
        let all = self
            .migrate_each(connections.into_iter().zip(looks).collect(), |connection, look| {
                self.migrate_one(connection, look, &checkpoints, options, board)
            })?;
        if self.0.databases.check_not_refused().is_err() {
            self.check_databases()?;
        }
        Ok(all)
    }

    /// Each connection commits by itself. The default one has the rights, which must go on covering an
    /// entity whose rename fails elsewhere. So it comes last, unless a function will need its tables.
    fn migrate_each(
        &self,
        mut looks: Vec<(usize, Preview)>,
        mut migrate: impl FnMut(usize, &Preview) -> Result<Migration>,
    ) -> Result<Migration> {
        looks.sort_by_key(|(connection, look)| *connection == 0 && !look.has_function);
        let name = |connection: usize| self.domain().connections[connection].name.as_str();
        let mut done = BTreeMap::<usize, Migration>::new();
        for (connection, look) in &looks {
            let migration = migrate(*connection, look).map_err(|error| {
                let changed = done.iter().filter(|(_, own)| !own.is_empty());
                match changed.map(|(&own, _)| name(own)).collect::<Vec<_>>().join(", ") {
                    others if others.is_empty() => error,
                    others => error.reworded(|why| {
                        let own = name(*connection);
                        format!("the migration of {others} is done, and stays; on {own}, {why}")
                    }),
                }
            })?;
            done.insert(*connection, migration);
        }
        let mut all = Migration::default();
        done.into_values().for_each(|own| all.append(own));
        Ok(all)
    }

    fn migrate_one(
        &self,
        connection: usize,
        look: &Preview,
        checkpoints: &[Checkpoint],
        options: &mut MigrateOptions<'_>,
        board: &Board,
    ) -> Result<Migration> {
        let mut tx = self.migrating(connection, true);
        let dialect = tx.transaction.dialect_of(connection)?;
        // Such a database cannot reserve IDs once the transaction has begun, and a function may need some.
        if look.has_function && dialect.has_one_writer() {
            tx.transaction.reserve_ids(1)?;
        }
        let asked = pace(Database::new(&tx, connection)?, options);
        let pace =
            if look.is_large && asked == Pace::OneTransaction { Pace::Pieces } else { asked };
        let (is_in_pieces, meter) = (pace != Pace::OneTransaction, board.meter.clone());
        tx.transaction.migrating =
            Some(Box::new(Migrating { connection, is_in_pieces, meter, ..Migrating::default() }));
        let mut runner = Runner::new(options, checkpoints, board, pace);
        tx.complete(|tx| {
            let database = Database::new(tx, connection)?;
            match dialect.online().filter(|_| is_in_pieces) {
                Some(online) => pieces::migrate(&mut runner, database, online),
                None => whole::migrate(&mut runner, database, look.may_rewrite_later),
            }
        })?;
        self.0.databases.note_migrated(connection);
        Ok(runner.migration)
    }

    fn look(
        &self,
        connection: usize,
        checkpoints: &[Checkpoint],
        options: &MigrateOptions<'_>,
        sight: Sight,
    ) -> Result<Preview> {
        self.migrating(connection, false).complete(|tx| {
            preview(Database::new(tx, connection)?.seeing(sight), checkpoints, options)
        })
    }

    /// The domain's checkpoints. A function for a misspelt name would never run, so that is an error.
    fn checkpoints_for(&self, options: &MigrateOptions<'_>) -> Result<Vec<Checkpoint>> {
        let all = self.0.domain.checkpoints()?;
        let names = || all.iter().flat_map(|own| [own.label(), &own.name]);
        match options.data_steps.keys().find(|name| names().all(|own| own != *name)) {
            Some(name) => Err(Error::unknown("checkpoint", name, names())),
            None => Ok(all),
        }
    }

    /// A mixin's refusal of the database holds unless the migration may mend it.
    fn check_not_refused(&self, options: &MigrateOptions<'_>, plan: &Migration) -> Result<()> {
        let may_mend =
            options.allow_destructive || plan.steps.iter().any(|own| own.checkpoint.is_some());
        if may_mend { Ok(()) } else { self.0.databases.check_not_refused() }
    }
}

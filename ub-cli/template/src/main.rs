use ub_runtime::prelude::*;

mod domain {
    ub_runtime::include_domain!();
}
use domain::*;

ub_runtime::app! { domain: domain, handlers: [check_title] }

#[on(insert_before)]
fn check_title(ctx: &mut Insert<TodoTask>) -> Result<()> {
    if ctx.get(|t| t.title).is_some_and(|title| title.trim().is_empty()) {
        return Err(Error::user("a task needs a title"));
    }
    Ok(())
}

fn main() -> Result<()> {
    // A SQLite file, or with `--features postgres`, a postgres:// URL.
    let url = std::env::args().nth(1).unwrap_or_else(|| "todo.db".into());
    let db = Db::open::<App>(url)?;
    db.migrate()?;
    db.transaction(&Session::system(), |tx| {
        let list = tx.store::<TodoList>().insert(NewTodoList { name: "Today".into() })?;
        let task = tx.store::<TodoTask>().insert_as_object(NewTodoTask { list, title: "Try ub".into() })?;
        tx.store::<TodoTask>().update(&task, TodoTask::change().set(|t| t.done, true))?;

        let done = TodoTask::repo().attrs(|t| (t.list.name, t.title)).where_(|t| t.done.is_true());
        for (list, title) in done.select(tx)? {
            println!("done on the list {list}: {title}");
        }
        Ok(())
    })
}

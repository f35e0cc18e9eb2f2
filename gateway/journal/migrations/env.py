"""Run by Alembic, inside the transaction that `database.Journal` has opened."""

from alembic import context

if hasattr(context, "config"):  # absent when the module is merely imported
    context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
    context.run_migrations()

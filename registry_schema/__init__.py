"""The registry in PostgreSQL: models, migrations, triggers and views, queries and bulk loading."""

import emfwatch_compat

emfwatch_compat.install()

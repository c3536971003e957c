"""The Celery app. Its one message carries nothing: it tells a worker to look in PostgreSQL."""

from celery import Celery

# The name of the queue in Redis, and of the only Celery task.
QUEUE = "emfwatch"
WORK = "emfwatch.work"
_TIMEOUT_S = 5


def app_for(broker_url: str) -> Celery:
    """The Celery app on this Redis. The daemon sends with it, and a worker adds the task to it and consumes."""
    app = Celery("emfwatch", broker=broker_url, set_as_current=False)
    transport = {"socket_timeout": _TIMEOUT_S}
    if not broker_url.startswith("redis+socket:"):
        transport["socket_connect_timeout"] = _TIMEOUT_S
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        # A message is never the only record of work, so none is retried or redelivered. The next sweep sends another.
        task_publish_retry=False,
        broker_transport_options=transport | {"max_retries": 0},
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app

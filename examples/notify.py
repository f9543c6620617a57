"""Post gentwin's rejections, failures and drift to a webhook: `python notify.py URL`.

Run it once, with the PREFECT_API_URL that `gentwin schedule` prints.
"""

import sys

from prefect.automations import Automation
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import EventTrigger

webhook = CustomWebhookNotificationBlock(
    name="gentwin", url=sys.argv[1], json_data={"text": "{{subject}}\n{{body}}"}
)
Automation(
    name="gentwin alerts",
    trigger=EventTrigger(
        expect={"gentwin.rejected", "gentwin.failed", "gentwin.drift"},
        for_each={"prefect.resource.id"},
    ),
    actions=[
        SendNotification(
            block_document_id=webhook.save("gentwin-alerts", overwrite=True),
            subject="{{ event.resource.name }}: {{ event.event }}",
            body="{{ event.payload.message }}",
        )
    ],
).create()

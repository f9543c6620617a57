"""Show a report's summary and main plots on the Prefect run."""

from prefect.artifacts import create_markdown_artifact

from gentwin.reports.markdown import block_markdown, escape, summary_markdown
from gentwin.reports.page import Page


def publish_artifacts(page: Page, report_path: str | None) -> None:
    # The UI lists the newest first, so the summary goes last.
    for picture in reversed(page.pictures):
        create_markdown_artifact(
            block_markdown(picture),
            key=f"report-{picture.slug.replace('_', '-')}",
            description=f"{picture.title} ({page.source})",
        )
    whole = f"\n\nThe whole report, in the workspace: {escape(report_path)}" if report_path else ""
    create_markdown_artifact(
        summary_markdown(page) + whole,
        key="report-summary",
        description=f"{page.headline} ({page.source})",
    )

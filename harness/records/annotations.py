"""What a test case told Allure of itself. It is kept with the case's checks, so that every report has it."""

from pydantic import BaseModel


class Attachment(BaseModel):
    name: str
    file: str  # relative to the run folder
    type: str | None = None


class Parameter(BaseModel):
    name: str
    value: str
    mode: str | None = None  # "masked" or "hidden"


class Link(BaseModel):
    name: str
    url: str
    type: str


class Part(BaseModel):
    parameters: list[Parameter] = []
    attachments: list[Attachment] = []
    steps: list["Step"] = []

    def files(self) -> list[str]:
        return [*(each.file for each in self.attachments), *(f for step in self.steps for f in step.files())]


class Step(Part):
    name: str
    status: str = "broken"  # in Allure's words. It stays so if the step never ends
    message: str | None = None
    start: int  # milliseconds since 1970
    stop: int | None = None


class Annotations(Part):
    title: str | None = None
    description: str | None = None
    description_html: str | None = None
    labels: list[tuple[str, str]] = []
    links: list[Link] = []

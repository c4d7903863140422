"""The routes of the dispatcher's desk."""

from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from railexpress.desk.files import HEADERS, PAGE, desk_files


def desk_routes(*, needs_token: bool) -> list[Route]:
    """The files hold no data of a ledger, so they need no token themselves."""
    answers = {
        path: Response(file.text, headers=HEADERS, media_type=file.media_type)
        for path, file in desk_files(needs_token=needs_token).items()
    }
    answers[f"{PAGE}/"] = RedirectResponse(f"..{PAGE}")
    return [Route(path, answer, methods=["GET"]) for path, answer in answers.items()]

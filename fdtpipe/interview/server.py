"""The interview's web application, and the checks that keep other pages and other users out."""

import secrets
import threading
from pathlib import Path

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from fdtpipe.errors import InputError
from fdtpipe.interview import forms, views
from fdtpipe.interview.answers import Percents
from fdtpipe.interview.conversation import Interview, OutdatedError
from fdtpipe.interview.warm_up import Compiling
from fdtpipe.trust.records import Situation

REQUEST_BYTES = 128 * 2**10
_DONE = ("", 204)  # A response with no content.
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def application(interview: Interview, port: int, token: str, compiling: Compiling, ready: threading.Event) -> Flask:
    """The page and its routes. Questions wait until `ready` is set."""
    app = Flask(__name__, static_folder=None)
    hierarchy = interview.project.hierarchy
    report_path: Path | None = None
    _guard(app, port, token)

    def sent_percents(situation: Situation) -> Percents:
        part, _ = situation
        return forms.percents_in(request.form, hierarchy.parts[part])

    @app.get("/")
    def page() -> str:
        return views.page(interview)

    @app.get("/progress")
    def progress() -> dict[str, int]:
        return {"begun": compiling.begun, "done": compiling.done}

    @app.get("/step")
    def step() -> str:
        ready.wait()
        return views.step(interview, interview.step())

    @app.get("/figures")
    def figures() -> str:
        ready.wait()
        return views.figures(interview, interview.figures())

    @app.post("/answer")
    def answer() -> tuple[str, int]:
        situation = forms.situation_in(request.form, hierarchy)
        rows_before = forms.rows_before_in(request.form)
        interview.answer(situation, sent_percents(situation), forms.remark_in(request.form), rows_before)
        return _DONE

    @app.post("/skip")
    def skip() -> tuple[str, int]:
        situation = forms.situation_in(request.form, hierarchy)
        rows_before = forms.rows_before_in(request.form)
        interview.answer(situation, None, forms.remark_in(request.form), rows_before)
        return _DONE

    @app.post("/change")
    def change() -> tuple[str, int]:
        situation = forms.situation_in(request.form, hierarchy)
        version, row = forms.row_in(request.form)
        interview.change(version, row, situation, sent_percents(situation))
        return _DONE

    @app.post("/remark")
    def remark() -> tuple[str, int]:
        version, row = forms.row_in(request.form)
        interview.remark(version, row, forms.remark_in(request.form))
        return _DONE

    @app.post("/keep")
    def keep() -> tuple[str, int]:
        version, row = forms.row_in(request.form)
        interview.keep(version, row)
        return _DONE

    @app.post("/undo")
    def undo() -> tuple[str, int]:
        interview.undo(forms.version_in(request.form))
        return _DONE

    @app.post("/report")
    def build_report() -> str:
        nonlocal report_path
        report_path = interview.build_report()
        return views.report_link(report_path, token)

    @app.get("/report.html")
    def report() -> bytes:
        if report_path is None or not report_path.is_file():
            abort(404, "No report has been built yet.")
        return report_path.read_bytes()

    @app.errorhandler(InputError)
    def refused(error: InputError) -> Response:
        status = 409 if isinstance(error, OutdatedError) else 400
        return Response(str(error), status, mimetype="text/plain")

    return app


def _guard(app: Flask, port: int, token: str) -> None:
    """The token is in the address, and not in a cookie, since a cookie goes to every port of the machine."""
    app.config["MAX_CONTENT_LENGTH"] = REQUEST_BYTES
    hosts = [name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")]

    @app.before_request
    def check() -> None:
        host = request.headers.get("Host")
        if host not in hosts:
            abort(403, "The interview answers only under its own address.")
        if request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, "The interview answers only its own page.")
        if not secrets.compare_digest(request.args.get("token", "").encode(), token.encode()):
            abort(403, "Open the whole address that `fdtpipe interview` printed. It is new at each start.")

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def in_plain_text(error: HTTPException) -> Response:
        return Response(error.description, error.code, mimetype="text/plain")

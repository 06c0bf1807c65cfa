"""The dashboard's files, through API Gateway."""

import re
from urllib.parse import urlsplit

from processes import ROOT

DASHBOARD = ROOT / "functions/api/dashboard"
# A browser refuses a module or a style sheet that comes with another type.
CONTENT_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def test_the_page_and_the_three_files_it_loads_are_served_intact(stack):
    page = stack.request("GET", "/")
    assert page.status == 200
    assert page.headers["Content-Type"].startswith("text/html")
    assert "default-src" in page.headers["Content-Security-Policy"]

    served = {}
    for link in re.findall(r'(?:src|href)="([^"#]+)"', page.body.decode()):
        asset = stack.request("GET", f"/{link}")
        kind = urlsplit(link).path.rsplit(".", 1)[-1]
        assert asset.status == 200, link
        assert asset.headers["Content-Type"].startswith(CONTENT_TYPES[kind]), link
        assert "immutable" in asset.headers["Cache-Control"], link
        served[kind] = asset.body.decode()

    assert served.keys() == CONTENT_TYPES.keys()
    for kind, text in served.items():
        lines = set(text.splitlines())
        # Only the type checker reads types.js.
        for source in set(DASHBOARD.rglob(f"*.{kind}")) - {DASHBOARD / "lib/types.js"}:
            own = [line for line in source.read_text().splitlines() if not line.startswith(("import ", "@import "))]
            assert {line.removeprefix("export ") for line in own} <= lines, source


def test_only_the_stack_s_origins_may_frame_the_page(stack):
    policy = stack.request("GET", "/").headers["Content-Security-Policy"]

    assert policy.endswith("frame-ancestors https://app.example.com https://eu.example.com")


def test_health_and_the_api_description_need_no_key(stack):
    assert stack.request("GET", "/healthz").status == 200
    assert "/v1/webhooks" in stack.request("GET", "/openapi.json").json()["paths"]

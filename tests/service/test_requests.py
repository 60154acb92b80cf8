"""What the API takes and refuses. There is no worker here, so jobs stay queued."""

import json
import socket
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.service.harness import running_service, wait_for
from tests.service.jobs import hydrogen, water

LIMITS = {
    "max_body_bytes": 200_000,
    "max_atoms": 3,
    "max_basis_functions": 30,
    "max_grid_points": 100_000,
    "max_maxiter": 100,
    "max_n_starts": 4,
    "max_batch_size": 8,
    "max_queued_jobs": 12,
    "max_event_streams": 2,
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    limits = ",".join(f"{name}={value}" for name, value in LIMITS.items())
    options = ["--workers", "0", "--limits", limits, "--allowed-hosts", "Lab.example"]
    with running_service(tmp_path_factory.mktemp("requests"), *options) as service:
        yield service


@pytest.fixture
def service(running):
    yield running
    for job in running.http.get("/v1/jobs").json()["jobs"]:
        running.http.delete(f"/v1/jobs/{job['id']}")


def stored(service):
    return sum(service.http.get("/v1/jobs").json()["counts"].values())


def assert_refused(answer, status, *words):
    assert answer.status_code == status, answer.text
    assert answer.json()["success"] is False
    message = answer.json()["error"]["error_message"]
    assert all(word in message for word in words), message
    assert "Traceback" not in message


def test_the_service_describes_itself(service):
    info = service.http.get("/v1/info").json()
    assert (info["limits"], info["workers"], info["tokens_required"]) == (LIMITS, 0, False)
    for path in ("/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics"):
        assert service.http.get(path).status_code == 200, path


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/compute"])
@pytest.mark.parametrize(
    ("body", "status", "word"),
    [
        (b"", 400, ""),
        (b"{'driver': 1}", 400, "double quotes"),
        (b"[" * 50_000, 400, "nested"),
        (b"null", 422, "JSON object"),
        ([hydrogen()], 422, "/v1/batches"),
        (hydrogen(basis="/etc/passwd"), 422, "model.basis"),
        (hydrogen(maxitre=3), 422, "maxiter"),
        (hydrogen(float("nan")), 422, "geometry"),
        (hydrogen() | {"molecule": {"symbols": ["He"] * 4, "geometry": list(range(12))}}, 422, "max_atoms = 3"),
        (water(basis="cc-pvtz"), 422, "max_basis_functions = 30"),
        (water("pbe", grid=[200, 974]), 422, "max_grid_points = 100000"),
        (hydrogen(MaxIter="101"), 422, "max_maxiter = 100"),
        (hydrogen(n_starts=5), 422, "max_n_starts = 4"),
        (b" " * 200_001, 413, "max_body_bytes = 200000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_before_anything_is_queued(service, route, body, status, word):
    content = body if isinstance(body, bytes) else json.dumps(body)
    assert_refused(service.http.post(route, content=content), status, word)
    assert stored(service) == 0


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/read"])
def test_a_body_of_unstated_length_is_cut_off_at_the_limit(service, route):
    assert_refused(service.http.post(route, content=iter([b" " * 50_000] * 20)), 413, "max_body_bytes")


def test_a_client_that_sends_all_before_it_reads_gets_the_reason(service):
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.urlopen(service.url + "/v1/jobs", b" " * 8_000_000)
    assert "max_body_bytes" in refusal.value.read().decode()


def test_a_body_that_breaks_off_stores_nothing(service):
    with socket.create_connection((service.http.base_url.host, service.http.base_url.port)) as connection:
        connection.sendall(b"POST /v1/batches HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\n[")
    wait_for(lambda: any((e.get("path"), e.get("status")) == ("/v1/batches", 400) for e in service.events()))
    assert stored(service) == 0


@pytest.mark.parametrize(
    ("request_line", "status", "word"),
    [
        ("POST /v1/jobs?priority=101", 422, "priority"),
        ("POST /v1/jobs?queue=bgi", 422, "known queues are default"),
        ("POST /v1/jobs?ncores=64", 422, "ncores"),
        ("POST /v1/compute?wait=nan", 422, "wait"),
        ("GET /v1/jobs?status=done", 422, "status"),
        ("GET /v1/jobs?cursor=x", 422, "cursor"),
        ("GET /v1/info?x=1", 422, "x"),
        ("GET /v1/job", 404, "/docs"),
        ("PUT /v1/jobs", 405, "PUT"),
        *((f"GET /v1/jobs/0{part}", 404, "id") for part in ("", "/result", "/input", "/events")),
        ("POST /v1/jobs/%00%ff*/cancel", 404, "id"),
        ("DELETE /v1/batches/0", 404, "id"),
    ],
)
def test_bad_options_and_unknown_ids(service, request_line, status, word):
    assert_refused(service.http.request(*request_line.split(), json=hydrogen()), status, word)
    assert stored(service) == 0


def test_limits_of_batches_and_queues(service):
    assert_refused(service.http.post("/v1/batches", json=hydrogen()), 422, "list")
    assert_refused(service.http.post("/v1/batches", json=[hydrogen()] * 9), 413, "max_batch_size = 8")
    batch = service.http.post("/v1/batches", json=[hydrogen()] * 8).json()
    answer = service.http.post("/v1/batches", json=[hydrogen()] * 5)
    assert_refused(answer, 429, "max_queued_jobs = 12")
    assert "retry-after" in answer.headers
    assert stored(service) == 8

    service.http.delete(f"/v1/jobs/{batch['jobs'][0]['id']}")
    cancelled = service.http.post(f"/v1/batches/{batch['id']}/cancel").json()
    assert [item["status"] for item in cancelled["jobs"]] == ["deleted"] + ["cancelled"] * 7
    assert cancelled["done"]
    assert service.http.post("/v1/batches", json=[hydrogen()] * 5).status_code == 202
    assert service.http.delete(f"/v1/batches/{batch['id']}").status_code == 204
    assert stored(service) == 5


def test_open_event_streams_are_limited_and_given_back(service):
    path = f"/v1/jobs/{service.submit(hydrogen())}/events"

    def opens():
        with service.http.stream("GET", path) as stream:
            return stream.status_code == 200

    with ExitStack() as streams:
        assert [streams.enter_context(service.http.stream("GET", path)).status_code for _ in range(2)] == [200, 200]
        assert_refused(service.http.get(path), 429, "max_event_streams = 2")
    wait_for(opens)


@pytest.mark.parametrize(("route", "body"), [("/v1/jobs", hydrogen()), ("/v1/batches", [hydrogen()])])
def test_an_idempotency_key_makes_one_job_however_often_it_is_sent(service, route, body):
    def post(_=None, json=body, **request):
        return service.http.post(route, json=json, headers={"Idempotency-Key": "mine"}, **request)

    with ThreadPoolExecutor(4) as pool:
        [first] = {answer.json()["id"] for answer in pool.map(post, range(8))}
    assert_refused(post(json=water() if route == "/v1/jobs" else [water()]), 409, "Idempotency-Key")
    assert_refused(post(params={"priority": 1}), 409, "Idempotency-Key")
    assert stored(service) == 1
    service.http.delete(f"{route}/{first}")
    assert post().json()["id"] != first


def test_pages_neither_skip_nor_repeat_while_jobs_come_and_go(service):
    ids = [service.submit(hydrogen()) for _ in range(7)]
    service.http.post(f"/v1/jobs/{ids[1]}/cancel")
    first = service.http.get("/v1/jobs", params={"limit": 3, "status": "queued"}).json()
    service.submit(hydrogen())
    service.http.delete(f"/v1/jobs/{ids[4]}")
    last = service.http.get("/v1/jobs", params={"limit": 3, "status": "queued", "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + last["jobs"]] == [ids[n] for n in (6, 5, 4, 3, 2, 0)]
    assert last["next_cursor"] is None
    assert last["counts"] == {"queued": 6, "running": 0, "succeeded": 0, "failed": 0, "cancelled": 1}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "127.0.0.1.rebound.example"},
    ],
    ids=str,
)
def test_a_page_of_another_origin_can_neither_post_nor_read(service, headers):
    for method in ("POST", "GET", "OPTIONS"):
        answer = service.http.request(method, "/v1/jobs", json=hydrogen(), headers=headers)
        assert_refused(answer, 403)
        assert "access-control-allow-origin" not in answer.headers
    assert stored(service) == 0


def test_a_form_of_a_browser_that_sends_no_origin_is_told_what_to_add(service):
    headers = {"Referer": "https://other.example/", "Content-Type": "text/plain"}
    answer = service.http.post("/v1/jobs", content=json.dumps(hydrogen()), headers=headers)
    assert_refused(answer, 415, "Content-Type: application/json")


@pytest.mark.parametrize("host", ["localhost:9000", "[::1]:8000", "127.0.0.1", "lab.example"])
def test_the_services_own_page_may_post(service, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert service.http.post("/v1/jobs", json=hydrogen(), headers=headers).status_code == 202

"""Services that answer in another shape than the stand-ins usually do."""

import pytest

import qnhe
from tests.backends.contract import flipped
from tests.standins.adaptive import balance
from tests.standins.ionq import AGGREGATE, BY_NUMBER, BY_REGISTER
from tests.standins.server import TOKEN, Fault

THREE = [flipped(3, [k], [0, 1, 2]) for k in range(3)]
MISSING = 404, {"message": "Not found"}


def vary(standin, change):
    """Pass every reply through ``change(request, status, body)``, unless that gives None."""
    usual = standin.route

    def route(request):
        reply = usual(request)
        return change(request, *reply) or reply

    standin.route = route


def lists(request):
    return request.method == "GET" and request.path.endswith("/jobs")


def without(job, *keys):
    return {key: value for key, value in job.items() if key not in keys}


def commonest(standin):
    return [max(each, key=each.get) for each in qnhe.get_backend(standin.backend).sample(THREE, 50)]


def run(vendor, **options):
    return balance(backend=vendor.backend, seed=3, yes=True, run_dir="run", **options)


@pytest.mark.parametrize("listing", [MISSING, (500, {}), (501, {}), (200, {"jobs": []})])
def test_children_are_matched_by_name_without_a_list_of_them(ionq, listing):
    ionq.shuffled = True
    vary(ionq, lambda request, status, body: listing if lists(request) else None)
    assert commonest(ionq) == ["001", "010", "100"]


@pytest.mark.parametrize("reply", [MISSING, (500, {})])
def test_children_without_records_are_taken_in_their_parents_order(ionq, reply):
    def change(request, status, body):
        return reply if lists(request) or body.get("parent_job_id") else None

    vary(ionq, change)
    assert commonest(ionq) == ["001", "010", "100"]


@pytest.mark.parametrize(
    ("formats", "downloads"),
    [({AGGREGATE, BY_REGISTER}, 1), ({BY_REGISTER}, 3), ({BY_NUMBER}, 3), (set(), 1)],
)
def test_results_are_read_in_each_of_ionqs_formats(ionq, formats, downloads):
    ionq.formats = formats
    assert commonest(ionq) == ["001", "010", "100"]
    kind = "/artifacts/" if formats else "/results/"
    assert sum(kind in request.path for request in ionq.requests) == downloads
    assert qnhe.get_backend("ionq:simulator").sample(THREE[:1], 5) == [{"001": 5}]


def test_older_results_are_fetched_child_by_child_if_there_is_no_aggregate(ionq):
    ionq.formats = set()
    vary(ionq, lambda request, *reply: MISSING if request.path.endswith("aggregated") else None)
    assert commonest(ionq) == ["001", "010", "100"]


def test_a_jobs_record_need_not_repeat_its_id(ionq):
    vary(ionq, lambda request, status, body: "type" in body and (status, without(body, "id")))
    assert commonest(ionq) == ["001", "010", "100"]


@pytest.mark.parametrize("omitted", [("name", "metadata"), ("parent_job_id",), ("metadata",)])
def test_a_sparse_list_leads_to_no_second_job_and_no_cancellation(ionq, omitted):
    def change(request, status, body):
        return lists(request) and (200, {"jobs": [without(j, *omitted) for j in body["jobs"]]})

    vary(ionq, change)
    ionq.fail_submissions(Fault(504, acted=True))
    assert commonest(ionq) == ["001", "010", "100"]
    assert [request.method for request in ionq.requests if request.method != "GET"] == ["POST"]


def test_ibm_jobs_of_strangers_are_neither_taken_nor_cancelled(ibm):
    stranger = {"id": "other", "program": {"id": "executor"}, "status": "Queued"}
    vary(ibm, lambda request, *reply: lists(request) and (200, {"jobs": [stranger], "count": 1}))
    ibm.fail_submissions(Fault(504))
    with pytest.raises(qnhe.RunError, match="may or may not"):
        commonest(ibm)
    assert not any("other" in request.path for request in ibm.requests)


def test_a_failure_before_ibms_client_sends_needs_no_lookup(ibm):
    failures = [(503, {})]

    def change(request, status, body):
        if request.path.endswith("usage") and failures:
            return failures.pop()
        return lists(request) and MISSING

    vary(ibm, change)
    assert commonest(ibm) == ["001", "010", "100"]
    assert (failures, len(ibm.submissions)) == ([], 1)


def test_a_job_that_was_only_ever_declined_is_sent_at_the_next_start(ionq):
    vary(ionq, lambda request, *reply: lists(request) and MISSING)
    ionq.fail_submissions(*[Fault(429)] * 8)
    with pytest.raises(qnhe.RunError, match="429"):
        run(ionq)
    assert run(ionq).cost.circuits == 12
    assert len(ionq.jobs) == 4


def test_a_job_that_shows_late_is_waited_for(ionq):
    faults = [Fault(404)] * 2
    ionq.fault = lambda request: faults.pop() if faults and "job-0" in request.path else None
    assert commonest(ionq) == ["001", "010", "100"]


def test_a_deleted_job_is_replaced_only_on_the_users_word(vendor):
    vendor.fault = lambda request: Fault(404) if "job-0" in request.path else None
    for _ in range(2):
        with pytest.raises(qnhe.RunError, match=r"does not show job job-0.*--forget"):
            run(vendor)
    assert len(vendor.jobs) == 1
    qnhe.open_run("run").cancel(forget=True)
    assert run(vendor).cost.circuits == 12


def test_a_token_in_a_jobs_failure_is_hidden(ionq):
    ionq.ending = lambda number: "failed"
    echo = {"failure": {"message": f"{TOKEN} is spent"}}
    vary(ionq, lambda request, status, body: "failure" in body and (status, body | echo))
    with pytest.raises(qnhe.RunError, match=r"\[token\] is spent"):
        run(ionq)
    assert TOKEN not in str(qnhe.open_run("run").summary())


def test_the_price_is_read_from_the_fields_that_qiskit_ionq_knows(ionq):
    estimate = 200, {"estimated_cost": 2.5, "cost_unit": "usd"}
    vary(ionq, lambda request, *reply: request.path.endswith("estimate") and estimate)
    assert qnhe.get_backend(ionq.backend, packing=False).price([(THREE[0], 100, 4)]) == "10.00 USD"

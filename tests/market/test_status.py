from riskpipe.books.market.schemas import Overview
from riskpipe.books.market.status import judge
from riskpipe.notes import Note

GREEN = [Overview("A", "EUR", level=0.99, traffic_light="green")]


def test_a_material_note_is_named_with_its_remedy_and_alerts():
    notes = [Note("gap", "warning", f"file{n}.csv", "It is odd. Mend it.", material=True) for n in range(3)]
    judged = judge(GREEN, notes, [])
    assert (judged.status, judged.alert) == ("attention", True)
    assert judged.reason.startswith("file0.csv: It is odd. Mend it. file1.csv")
    assert judged.reason.endswith("1 more such doubt.")


def test_other_warnings_leave_the_status_alone():
    assert judge(GREEN, [Note("gap", "warning", "A", "It is odd.")], []).status == "ok"

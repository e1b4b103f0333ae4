"""One export under two points."""

from tests.support.office import VN, load, sadzba


def test_a_file_imported_for_two_points_is_warned_of_and_another_is_not(office):
    office.contracts(*(VN | {"point_id": it} for it in "PQR"))
    said = []
    for point, step in {"P": 1, "Q": 1, "R": 2}.items():
        path = office.folder / f"{step}.csv"
        peaks = {f"2018-01-{day:02} 12:00": 2 + day * step for day in range(1, 10)}
        load(at=peaks).drop("point_id").write_csv(path)
        said.append(sadzba("import", path, "--into", office.data, "--point", point).out)
    assert ["the same peaks that P has" in it for it in said] == [False, True, False]

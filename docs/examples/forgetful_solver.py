"""The solver of my_solver.py with a bug for shellheat to find: it forgets contact resistance."""

import my_solver


def solve_without_contact(case, cells):
    for layer in case["layers"]:
        layer.pop("contact_resistance", None)
    return my_solver.solve(case, cells)


if __name__ == "__main__":
    my_solver.main(solve_without_contact)

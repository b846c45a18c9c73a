"""A circular plate under a uniform load, simply supported or clamped."""

import matplotlib.pyplot as plt

import geopy as gp


def main(degree=3, nsub=9, nu=0.3, plot=True):
    space = gp.NurbsSpace(gp.CartesianMesh(gp.geo.disk(radius=1), nsub, nquad=degree + 1), degree)
    data = {"c_diff": 1.0, "nu_coeff": nu, "f": -1.0}
    supported = gp.problems.KirchhoffPlate(**data, simply_supported_sides=space.sides).solve(space)
    clamped = gp.problems.KirchhoffPlate(**data, clamped_sides=space.sides).solve(space)

    errors = supported(0, 0) / (-(5 + nu) / (1 + nu) / 64) - 1, clamped(0, 0) / (-1 / 64) - 1
    print(f"relative error at the centre: {errors[0]:.1e} simply supported, {errors[1]:.1e} clamped")
    if plot:
        _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        supported.plot(ax=left, title="simply supported", mesh=True)
        clamped.plot(ax=right, title="clamped", mesh=True)
    return errors


if __name__ == "__main__":
    main()
    plt.show()

import gyrodyne


def changed(source, changes):
    scenario = gyrodyne.load(source)
    for key, value in changes.items():
        scenario[key] = value
    return scenario

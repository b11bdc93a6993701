from toy_log import note


def helped(a, b):
    from toy_helper import markup

    note("helped")
    return a * markup()

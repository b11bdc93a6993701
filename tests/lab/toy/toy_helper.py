def markup():
    return 1.25

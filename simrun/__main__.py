from simrun.cli import start

start()

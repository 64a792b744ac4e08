from .addon.commands.process import run

if __name__ == "__main__":
    run()

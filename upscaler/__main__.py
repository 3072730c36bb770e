from upscaler.system.start_up import start_quickly


def main() -> None:
    start_quickly()
    from upscaler.cli import main as command_line

    command_line.main()


if __name__ == "__main__":
    main()

"""``streamlit run`` with a head start: the example is fitted while the browser starts."""

import gc
import threading


def warm_up() -> None:
    try:
        from cdfpca_core.caching import SHARED_CACHE
        from cdfpca_core.simulation.example import example_project

        example_project().result(SHARED_CACHE)
    finally:
        gc.freeze()
        gc.enable()


if __name__ == "__main__":
    # Loading makes a great many objects that live for ever; the collector need never visit them.
    gc.disable()
    from streamlit.web.cli import main

    threading.Thread(target=warm_up, daemon=True).start()
    main(prog_name="streamlit")

// Makes one press of Back lead to the page before. Streamlit offers no way to do this from Python.
if (!window.cdfpcaHistory) {
  window.cdfpcaHistory = true;

  // Writing the work's name into the address of the page that is open is not a step of its own.
  const push = history.pushState.bind(history);
  history.pushState = (state, title, address) =>
    new URL(address, location.href).pathname === location.pathname
      ? history.replaceState(state, title, address)
      : push(state, title, address);

  // The overview's links change the page as the navigation does, without loading the app again.
  document.addEventListener("click", (event) => {
    const link = event.target.closest?.("a.cdfpca-open");
    if (link && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
      event.preventDefault();
      push({}, "", link.href);
      dispatchEvent(new PopStateEvent("popstate"));
    }
  });
}

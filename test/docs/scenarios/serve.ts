/** Code that serves `app`, makes the requests one by one, prints each answer and closes. */
export function serve(paths, init = {}) {
  return `const server = app.listen(0, '127.0.0.1', /* @notrace */ async () => {
    for (const path of ${JSON.stringify(paths)}) {
      const response = await fetch('http://127.0.0.1:' + server.address().port + path, ${JSON.stringify(init)});
      console.log(response.status, await response.text());
    }
    server.close().closeAllConnections();
  });`;
}

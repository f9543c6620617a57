// Requests to the workbench. None has a time limit, since a long log takes long to read.

const NO_ANSWER = "The workbench is not answering. Start `gentwin app` again, and reload this page.";

export async function request(method, path, content) {
  const body = content && JSON.stringify(content);
  let response, answer;
  try {
    response = await fetch(`/workbench/${path}`, { method, body, headers: { "Content-Type": "application/json" } });
    answer = await response.json();
  } catch {
    throw new Error(response ? "That failed through a fault of gentwin's. Its terminal says more." : NO_ANSWER);
  }
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** All in one body, so that a log and its companions arrive together or not at all. */
export function upload(files, onProgress) {
  const query = new URLSearchParams(files.flatMap(({ name, size }) => [["name", name], ["size", size]]));
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest(); // fetch tells nothing of an upload's progress
    sending.open("POST", `/workbench/uploads?${query}`);
    sending.responseType = "json";
    sending.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 1);
    sending.onerror = () => reject(new Error("The files could not be sent. Drop files and not folders, and see that `gentwin app` still runs."));
    sending.onload = () =>
      sending.status === 200 ? resolve(sending.response) : reject(new Error(sending.response?.error ?? NO_ANSWER));
    sending.send(new Blob(files));
  });
}

// Requests to the server. A failure is an Error whose message can be shown.

const POLL_TIMEOUT_MS = 5000;
const QUESTION_TIMEOUT_MS = 60000;

export class NoAnswerError extends Error {}

async function request(path, options, timeout_ms) {
  let response, answer;
  try {
    const signal = AbortSignal.timeout(timeout_ms);
    response = await fetch(`/api/${path}`, { ...options, cache: "no-store", signal });
    const isPage = response.headers.get("Content-Type")?.startsWith("text/html");
    answer = await (isPage ? response.text() : response.json());
  } catch {
    throw new NoAnswerError("The server is not answering.");
  }
  if (!response.ok) throw new Error(answer.error ?? `The server answered ${response.status}.`);
  return answer;
}

const post = (path, body, type) =>
  request(path, { method: "POST", body, headers: { "Content-Type": type } }, QUESTION_TIMEOUT_MS);

export const get = (path) => request(path, {}, POLL_TIMEOUT_MS);
export const ask = (path, question) => post(path, JSON.stringify(question), "application/json");
/** `options` are pairs for the query, since a name may repeat. */
export const readFile = (path, file, options = []) =>
  post(`${path}?${new URLSearchParams([["name", file.name], ...options])}`, file, "application/octet-stream");

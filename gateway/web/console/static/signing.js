// Signing through the CryptoPro browser plug-in. Its vendor's script, loaded next, gives window.cadesplugin.
"use strict";

window.cadesplugin_skip_extension_install = true; // its own dialogue needs inline styles

// The values of the CAPICOM and CAdESCOM enumerations.
const CURRENT_USER_STORE = 2;
const CONTAINER_STORE = 100;
const OPEN_READ_ONLY = 0;
const FIND_SHA1_HASH = 0;
const SIGNING_TIME = 0;
const END_ENTITY_ONLY = 2;
const BASE64_TO_BINARY = 1;
const CADES_BES = 1;

const PAUSE_MS = 300;
const PATIENCE_MS = 60000;
const panel = document.getElementById("signing");
const words = panel?.dataset;

/** Its message is for the reader. */
class Fault extends Error {}
/** It concerns one message, so the others go on. */
class Refused extends Fault {}

const create = (name) => window.cadesplugin.CreateObjectAsync(`CAdESCOM.${name}`);
const pluginError = (error) => window.cadesplugin?.getLastError?.(error) ?? error?.message ?? error;

async function requirePlugin() {
  if (!window.cadesplugin) throw new Fault(words.noPlugin);
  try {
    await window.cadesplugin;
  } catch {
    throw new Fault(words.noPlugin);
  }
}

async function findIn(location, thumbprint) {
  const store = await create("Store");
  await store.Open(location, "My", OPEN_READ_ONLY);
  try {
    const found = await (await store.Certificates).Find(FIND_SHA1_HASH, thumbprint);
    return (await found.Count) ? await found.Item(1) : null;
  } finally {
    await store.Close();
  }
}

// A certificate that is only on the token is in the second store, which older plug-ins lack.
async function findCertificate(thumbprint) {
  const found =
    (await findIn(CURRENT_USER_STORE, thumbprint)) ?? (await findIn(CONTAINER_STORE, thumbprint).catch(() => null));
  if (!found) throw new Refused(words.noCertificate);
  return found;
}

async function detachedCms(certificate, octets) {
  const time = await create("CPAttribute"); // the EAIS rules need a signing time
  await time.propset_Name(SIGNING_TIME);
  await time.propset_Value(new Date());
  const signer = await create("CPSigner");
  await signer.propset_Certificate(certificate);
  await signer.propset_Options(END_ENTITY_ONLY);
  await (await signer.AuthenticatedAttributes2).Add(time);
  const data = await create("CadesSignedData");
  await data.propset_ContentEncoding(BASE64_TO_BINARY); // before Content, or the text itself is signed
  await data.propset_Content(octets);
  return data.SignCades(signer, CADES_BES, true);
}

async function ask(path, body) {
  const headers = { "Accept-Language": document.documentElement.lang, "X-CSRF-Token": words.csrf };
  const request = { method: body ? "POST" : "GET", headers, body };
  const response = await fetch(`/console/signing/${path}`, request).catch(() => null);
  if (response?.status === 204) return null;
  const answer = await response?.json().catch(() => null);
  if (!answer) throw new Fault(words.noAnswer);
  if (!response.ok) throw new ([404, 422].includes(response.status) ? Refused : Fault)(answer.detail);
  return answer;
}

function tell(place, tone, text) {
  place.classList.remove("passed", "failed", "queued");
  place.classList.add(tone);
  place.textContent = text;
}

/** Sign what the message now asks for. Returns its stage, or "moved" if anything was signed. */
async function signRound(item, certificates) {
  const { message, requests, thumbprint } = item.dataset;
  const now = await ask(`messages/${message}`);
  if (now.stage === "stopped") throw new Refused(now.cause);
  const seen = requests.split(" ");
  const followsSeen = seen.every((id) => now.signed.includes(id));
  for (const { id, octets } of now.requests) {
    if (!followsSeen && !seen.includes(id)) throw new Refused(words.changed);
    certificates[thumbprint] ??= await findCertificate(thumbprint);
    await ask(`requests/${id}`, await detachedCms(certificates[thumbprint], octets));
  }
  return now.requests.length ? "moved" : now.stage;
}

/** Returns whether all were signed. Between a container's rounds a worker drafts the next. */
async function signAll(items) {
  const pending = new Set(items);
  const certificates = {};
  let complete = true;
  let moved = Date.now();
  while (pending.size) {
    for (const item of pending) {
      const progress = item.querySelector(".progress");
      try {
        tell(progress, "queued", words.signing);
        const stage = await signRound(item, certificates);
        if (stage !== "working") moved = Date.now();
        else if (Date.now() - moved > PATIENCE_MS) throw new Refused(words.slow);
        if (stage !== "signed") continue;
        tell(progress, "passed", `✓ ${words.signed}`);
      } catch (error) {
        if (!(error instanceof Refused)) throw error;
        tell(progress, "failed", `✗ ${error.message}`);
        complete = false;
      }
      pending.delete(item);
    }
    if (pending.size) await new Promise((resume) => setTimeout(resume, PAUSE_MS));
  }
  return complete;
}

const button = document.getElementById("sign");
button?.addEventListener("click", async () => {
  if (button.ariaDisabled === "true") return;
  const outcome = document.getElementById("outcome");
  let complete = false;
  button.ariaDisabled = "true"; // `disabled` would drop the keyboard's focus
  tell(outcome, "queued", words.signing);
  try {
    await requirePlugin();
    complete = await signAll(document.querySelectorAll("[data-message]"));
    tell(outcome, complete ? "passed" : "failed", complete ? words.allSigned : words.someSigned);
  } catch (error) {
    // A refused PIN must not be asked for again for each message: a token locks after a few.
    tell(outcome, "failed", error instanceof Fault ? error.message : `${words.pluginFailed} ${pluginError(error)}`);
    for (const each of document.querySelectorAll(".progress.queued")) each.textContent = "";
  }
  button.ariaDisabled = String(complete);
});

const all = document.getElementById("select-all");
if (all) {
  const boxes = [...all.form.querySelectorAll("[name=id]")];
  all.parentElement.hidden = false;
  all.form.addEventListener("change", ({ target }) => {
    if (target === all) for (const box of boxes) box.checked = all.checked;
    else all.checked = boxes.every((box) => box.checked);
  });
}

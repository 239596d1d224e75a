// One LSP, as its router reports it.
import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { idOf, searchAddress, setupType } from "../lib/format.js";
import { poll } from "../lib/live.js";
import { awaited, commas, empty, facts, linkTo, lspState, muted, nodeLink, notice, panelHead, section } from "../lib/parts.js";
import { history } from "./history.js";
import { overlayOf, wayDetails } from "./path.js";
import { termTexts } from "./terms.js";

/** @param {api.Lsp} lsp */
export const controlOf = ({ delegated, control }) => (delegated ? `delegated to ${control?.holder}` : "kept by the router");

/** @type {import("../shell.js").View} */
export function lspView({ signal, map, name }) {
  const answer = poll(signal, 1000, () => call("GET /v1/{name=routers/*/lsps/*}", { name }, signal));
  const renderHistory = history(signal, name);
  return () => {
    const lsp = answer.value;
    const way = lsp?.tree ?? lsp?.path;
    map.pointOut(overlayOf(way ? [{ style: "working", label: "Reported path", way }] : [], [lsp?.headend, lsp?.endpoint]));
    if (!lsp) {
      const gone = answer.error?.status === 404 && empty("There is no such LSP", "Its router has removed it, or has no session.");
      return [panelHead("LSP", idOf(name)), gone || awaited(answer), renderHistory()];
    }
    return [
      panelHead("LSP", lsp.symbolicName, lspState(lsp), muted(controlOf(lsp))),
      (lsp.pathFault || lsp.reason) && notice("warn", [...new Set([lsp.pathFault, lsp.reason])].filter(Boolean).join("; ")),
      section(
        "Reported path",
        way ? wayDetails(way, lsp.constraints?.bounds, lsp.constraints?.totalBounds) : muted("The router reports none."),
      ),
      section(
        "Details",
        facts({
          Intent: lsp.intent && linkTo(lsp.intent),
          Headend: lsp.headend ? nodeLink(lsp.headend) : lsp.routerId,
          Endpoint: lsp.endpoint ? nodeLink(lsp.endpoint) : lsp.endpointAddress,
          "Asks for": lsp.constraints && termTexts(lsp.constraints).join(", "),
          Colour: lsp.color,
          Setup: setupType(lsp.setupType),
          "Binding SID": lsp.bindingSid?.label ?? lsp.bindingSid?.srv6Sid,
          "PLSP-ID": lsp.plspId,
          Groups: commas(lsp.groups.map((group) => h("a", { href: searchAddress("groups", idOf(group)) }, idOf(group)))),
        }),
      ),
      renderHistory(),
    ];
  };
}

package lspdb

// An idIndex finds LSPs by PLSP-ID. Routers count those up, so pages of neighbours take a
// quarter of the room that a map would, and a sync does not keep having to rehash them.
type idIndex map[uint32]*idPage

const idsPerPage = 32

type idPage [idsPerPage]*LSP

func (x idIndex) get(id uint32) *LSP {
	if page := x[id/idsPerPage]; page != nil {
		return page[id%idsPerPage]
	}
	return nil
}

func (x idIndex) put(lsp *LSP) {
	page := x[lsp.ID/idsPerPage]
	if page == nil {
		page = new(idPage)
		x[lsp.ID/idsPerPage] = page
	}
	page[lsp.ID%idsPerPage] = lsp
}

// drop leaves alone another LSP that has taken the ID.
func (x idIndex) drop(lsp *LSP) {
	if page := x[lsp.ID/idsPerPage]; page != nil && page[lsp.ID%idsPerPage] == lsp {
		if page[lsp.ID%idsPerPage] = nil; *page == (idPage{}) {
			delete(x, lsp.ID/idsPerPage)
		}
	}
}

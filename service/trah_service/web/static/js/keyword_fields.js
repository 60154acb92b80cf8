// Fields that show and set one line of the keywords.

const size = (text) => text.match(/^\(?\s*(\d+)\s*[,\s]\s*(\d+)\s*\)?$/);

export const KEYWORD_FIELDS = {
  smearing: {
    applies: (draft) => !draft.isCasscf,
    toValue: (text) => text.replace(",", "."),
    toText: (value) => value,
  },
  active_space: {
    applies: (draft) => draft.isCasscf,
    toValue: (text) => (size(text) ? `{"electrons":${Number(size(text)[1])},"orbitals":${Number(size(text)[2])}}` : text),
    toText: (value) => value.replace(/^\{\s*"electrons":\s*(\d+),\s*"orbitals":\s*(\d+)\s*\}$/, "$1,$2"),
  },
};

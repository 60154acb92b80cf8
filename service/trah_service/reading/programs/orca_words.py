"""What ORCA's simple keywords mean, by its manual for versions 5 and 6. All are in lower case."""

from __future__ import annotations

import re

_SAME = "blyp olyp xlyp pbe rpbe revpbe pw91 tpss m06l m06-l r2scan scan b97m-v b97m-d3bj b97m-d4 b97-d3bj"
PURE = {name: name for name in _SAME.split()} | {
    "bp": "bp86",
    "bp86": "bp86",
    "hfs": "slater",
    "lda": "svwn5",
    "lsd": "svwn5",
    "vwn": "svwn5",
    "vwn5": "svwn5",
    "vwn3": "svwn3",
    "pwlda": "lda,pw",
    "b97-d3": "b97-d3bj",
    "scanfunc": "scan",
    "r2scan-3c": "r2scan-3c",
    "b97-3c": "b97-3c",
}
_SAME_HYBRIDS = (
    "pbe0 revpbe0 revpbe38 tpssh tpss0 m06 m062x m06-2x bhandhlyp pw6b95 b1lyp b3pw91 cam-b3lyp r2scanh r2scan0 "
    "r2scan50 wb97 wb97x wb97x-d3 wb97x-d3bj wb97x-d4 wb97x-v wb97m-v wb97m-d3bj wb97m-d4 wb97x-3c"
)
HYBRID = {name: name for name in _SAME_HYBRIDS.split()} | {
    "b3lyp": "b3lyp5",
    "b3lyp_tm": "b3lyp5",
    "b3lyp/g": "b3lyp",
    "b3lyp_g": "b3lyp",
    "b3pw": "b3pw91",
    "bhlyp": "bhandhlyp",
}
DISPERSION = {"d3": "d3bj", "d3bj": "d3bj", "d3zero": "d3zero", "d4": "d4"}
RELATIVITY = {"zora": "zora", "dkh": "dkh2", "dkh2": "dkh2", "x2c": "x2c"}
REFERENCES = ("rhf", "uhf", "rohf", "rks", "uks", "roks")
OPTIMISATIONS = {"opt": "gau", "normalopt": "gau", "copt": "gau", "looseopt": "gau_loose"} | {
    "tightopt": "gau_tight",
    "verytightopt": "gau_verytight",
}
DRIVERS = {"engrad": "gradient", "freq": "hessian", "anfreq": "hessian", "numfreq": "hessian"}
INTEGRALS = {"ri", "ri-j", "split-ri-j", "nori", "rijk", "ri-jk", "rijcosx", "cosx", "nocosx"}

BASIS = re.compile(r"((ma|zora|dkh|aug|jul|jun|may)-)*(def2-|cc-p|pc(seg)?-|x2c-|sarc|ano-|sto-|[36]-[23]1|lanl2).*")
FITTING = re.compile(r"def2/jk?")
SKIPPED = re.compile(
    "|".join(
        [
            # How to converge, and from where.
            r"(sloppy|loose|normal|strong|tight|verytight|extreme)scf|scfconv[0-9]+|(easy|normal|slow|veryslow)conv",
            r"(no)?(k?diis|soscf|trah|damp|lshift|autostart|nrscf)|moread|pmodel|patom|hueckel|hcore|direct|conv",
            # Grids, resources, symmetry, and what only later methods use.
            r"(def|final)?gridx?[0-9]|nofinalgridx?|pal[0-9]+|(no)?usesym(metry)?|(no)?frozencore|\S+/c|autoaux|sarc/j",
            # What to print.
            r"(mini|small|normal|large)print|print(basis|mos|gap)|nomoprint|nopop|allpop|(no)?(mulliken|loewdin|mayer)",
            r"hirshfeld|uno|uco|xyzfile|pdbfile|keepdens(ity)?|keepints|sp|energy|dft|angs",
        ]
    )
)
SKIPPED_BLOCKS = {"pal", "output", "plots", "elprop", "loc"}
ONE_LINE_BLOCKS = {"maxcore", "base", "moinp"}
# The settings of other blocks that only steer, and the words among their values.
STEERING = {
    "scf": r"maxiter|conv\w*|tol\w+|thresh|tcut|(cnv|k)?diis\w*|(cnv)?soscf\w*|(cnv)?damp\w*|(cnv|l)?shift\w*|erroff"
    r"|fac|directresetfreq|guess\w*|moinp|autostart|(auto)?trah\w*|stab\w+|scfmode|maxdisk|maxintmem|print\w*|maxeq|max|min"
    r"|sloppy|loose|medium|strong|(very)?tight|extreme|pmodel|patom|hueckel|hcore|moread|[cf]matrix|direct|start|maxit",
    "geom": r"maxiter|calc_hess|recalc_hess|numhess|trust|maxstep|inhess|almloef|lindh|unit|enforcestrictconvergence",
    "freq": r"restart|centraldiff|increment",
    "method": r"z_\w+|\w*grid\w*|intacc\w*|frozencore|fc_\w+",
    "cpcm": r"surfacetype|vdw_gaussian",
    "basis": r"auxc|pcdtrim\w*",
}

"""What is known of GBD's causes from their names: which include others, and whom they can affect.

Names are in snake_case, and each pattern is matched from a name's start. They cover the rounds from 2016 on.
"""

import re

CANCERS = (
    "(?!.*due_to)(?!total_).*(cancer|leukemia|lymphoma|melanoma|myeloma|mesothelioma|blastoma|sarcoma)"
    "|liver_cancer|other_malignant"
)
# Each group of causes, and its parts. A part may be a group in turn.
PARTS = {
    "communicable_maternal_neonatal_and_nutritional_diseases": (
        "hiv_aids_and_|respiratory_infections_and|enteric_inf|neglected_tropical|other_infectious"
        "|maternal_and_neonatal|nutritional_def|diarrhea_lower_respiratory|other_communicable"
    ),
    "hiv_aids_and_sexually_transmitted_infections": "hiv_aids$|sexually_transmitted",
    "hiv_aids_and_tuberculosis": "hiv_aids$|tuberculosis$",
    "hiv_aids": "hiv_aids_(?!and_)|.*resistant_hiv_aids|drug_susceptible_hiv_aids",
    "sexually_transmitted_infections_excluding_hiv": (
        "syphilis|chlamydial|gonococcal|trichomoniasis|genital_herpes|other_sexually"
    ),
    "respiratory_infections_and_tuberculosis": "tuberculosis$|(lower|upper)_respiratory|otitis|covid_19$",
    "tuberculosis": "(?!.*hiv)(latent|drug_susceptible|multidrug|extensively).*tuberculosis",
    "diarrhea_lower_respiratory_and_other_common_infectious_diseases": (
        "diarrheal|intestinal_infectious|(lower|upper)_respiratory|otitis|meningitis|encephalitis|diphtheria"
        "|whooping|tetanus|measles|varicella"
    ),
    "enteric_infections": "diarrheal|typhoid_and|invasive_non_typhoidal|other_intestinal",
    "typhoid_and_paratyphoid": "(para)?typhoid_fever",
    "neglected_tropical_diseases_and_malaria": (
        "malaria|chagas|leishmaniasis|african_tryp|schistosom|cysticerc|cystic_echino|lymphatic_fil|onchocerc"
        "|trachoma|dengue|yellow_fever|rabies|intestinal_nematode|food_borne|leprosy|ebola|zika|guinea_worm"
        "|other_neglected"
    ),
    "leishmaniasis": ".+_leishmaniasis",
    "intestinal_nematode_infections": "ascariasis|trichuriasis|hookworm",
    "other_infectious_diseases": (
        "meningitis|encephalitis|diphtheria|whooping|pertussis|tetanus|measles|varicella|acute_hepatitis"
        "|other_unspecified_infectious"
    ),
    "meningitis": ".+_meningitis|meningococcal",
    "acute_hepatitis": "acute_hepatitis_",
    "maternal_and_neonatal_disorders": "(maternal|neonatal)_disorders",
    "maternal_disorders": "((indirect|late|other|other_direct)_)?maternal_(?!and_neonatal)|ectopic",
    "neonatal_disorders": "(other_)?neonatal_|hemolytic_disease",
    "nutritional_deficiencies": "protein_energy|(iodine|vitamin_a|dietary_iron|iron)_def|other_nutritional",
    "non_communicable_diseases": (
        "neoplasms|cardiovascular_dis|chronic_respiratory|digestive_dis|neurological_dis|mental_"
        "|substance_use|diabetes_and|diabetes_urogenital|skin_and|sense_organ|musculoskeletal|other_non_comm"
    ),
    "neoplasms": "total_cancers|other_neoplasms",
    "total_cancers": CANCERS + "|total_cancers_",
    "total_cancers_excluding_non_melanoma_skin_cancer": f"(?!non_melanoma)({CANCERS})",
    "liver_cancer": "hepatoblastoma",
    "leukemia": ".+_leukemia",
    "non_hodgkin_lymphoma": "burkitt|other_non_hodgkin",
    "non_melanoma_skin_cancer": "non_melanoma_skin_cancer_",
    "eye_cancer": "retinoblastoma|other_eye_cancers",
    "other_neoplasms": "myelodysplastic|(other_)?benign_and_in_situ",
    "cardiovascular_diseases": (
        "(?!congenital).*heart_disease|stroke$|cerebrovascular|atrial_fib|cardiomyopathy|aortic_aneurysm"
        "|.*peripheral_(arter|vascular)|endocarditis|pulmonary_arterial|other_cardiovascular"
    ),
    "stroke": "(isch|h)a?em(ic|orrhagic)_stroke|intracerebral|subarachnoid",
    "cerebrovascular_disease": "(isch|h)a?em(ic|orrhagic)_stroke",
    "non_rheumatic_valvular_heart_disease": "non_rheumatic_(calcific|degenerative)|other_non_rheumatic",
    "cardiomyopathy_and_myocarditis": "myocarditis|(alcoholic|other)_cardiomyopathy",
    "chronic_respiratory_diseases": (
        "chronic_obstructive|asthma|pneumoconiosis|interstitial_lung|other_chronic_respiratory"
    ),
    "pneumoconiosis": "silicosis|asbestosis|.+_pneumoconiosis",
    "digestive_diseases": (
        "cirrhosis|upper_digestive|appendicitis|paralytic_ileus|inguinal|inflammatory_bowel"
        "|vascular_intestinal|gallbladder_and_biliary_diseases|pancreatitis|other_digestive"
    ),
    "cirrhosis_and_other_chronic_liver_diseases": (
        "cirrhosis_due_to|chronic_hepatitis|non_?alcoholic_fatty_liver"
    ),
    "upper_digestive_system_diseases": "peptic_ulcer|gastritis|gastroesophageal",
    "inflammatory_bowel_disease": "ulcerative_colitis|crohn",
    "neurological_disorders": (
        "alzheimer|parkinson|(idiopathic_)?epilepsy|multiple_sclerosis|motor_neuron|headache_dis"
        "|other_neurological"
    ),
    "headache_disorders": "migraine|tension_type|medication_overuse",
    "mental_and_substance_use_disorders": "mental_disorders|substance_use|other_mental_and",
    "mental_disorders": (
        "schizophrenia|depressive_dis|bipolar|anxiety|eating_dis|autis|attention_deficit|conduct_dis"
        "|idiopathic_developmental|other_mental_dis"
    ),
    "depressive_disorders": "major_depressive|dysthymia",
    "eating_disorders": "anorexia|bulimia",
    "substance_use_disorders": "(alcohol|drug)_use_disorders",
    "drug_use_disorders": "(opioid|cocaine|amphetamine|cannabis|other_drug)_use",
    "diabetes_and_kidney_diseases": "diabetes_mellitus|chronic_kidney|acute_glomerulo",
    "diabetes_urogenital_blood_and_endocrine_diseases": (
        "diabetes_mellitus|chronic_kidney|acute_glomerulo|urinary_diseases|gynecological|hemoglobinopathies"
        "|endocrine_metabolic"
    ),
    "skin_and_subcutaneous_diseases": (
        "dermatitis|psoriasis|(bacterial|fungal|viral|other)_skin|scabies|acne|alopecia|pruritus|urticaria"
        "|decubitus"
    ),
    "dermatitis": ".+_dermatitis",
    "bacterial_skin_diseases": "cellulitis|pyoderma",
    "sense_organ_diseases": "blindness_and|age_related_and_other_hearing|other_sense_organ",
    "blindness_and_vision_loss": (
        "glaucoma|cataract|(age_related_)?macular|refraction|near_vision|other_vision"
    ),
    "musculoskeletal_disorders": ("rheumatoid|osteoarthritis|low_back|neck_pain|gout|other_musculoskeletal"),
    "low_back_and_neck_pain": "low_back_pain|neck_pain",
    "osteoarthritis": "osteoarthritis_",
    "other_non_communicable_diseases": (
        "congenital_birth|urinary_diseases|gynecological|hemoglobinopathies|endocrine_metabolic"
        "|oral_disorders|sudden_infant"
    ),
    "congenital_birth_defects": "(?!congenital_birth).*congenital|neural_tube|orofacial|down_syn|turner"
    "|klinefelter|other_chromosomal",
    "urinary_diseases_and_male_infertility": (
        "urinary_tract_inf|urolithiasis|benign_prostatic|male_infertility|other_urinary"
    ),
    "gynecological_diseases": (
        "uterine_fibroids|polycystic_ovar|female_infertility|endometriosis|genital_prolapse|premenstrual"
        "|other_gynecological"
    ),
    "hemoglobinopathies_and_hemolytic_anemias": "thalassemia|sickle_cell|g6pd|other_hemoglobinopathies",
    "oral_disorders": "caries|periodontal|edentulism|other_oral",
    "injuries": "(transport|unintentional)_injuries|self_harm_and|forces_of_nature_",
    "transport_injuries": "road_injuries|other_transport",
    "road_injuries": ".+_road_injuries",
    "unintentional_injuries": (
        "falls|drowning|fire_heat|poisonings|exposure_to_(mechanical|forces)|adverse_effects_of_medical"
        "|animal_contact|foreign_body$|environmental_heat|electrocution|other_unintentional"
    ),
    "poisonings": "poisoning_by",
    "exposure_to_mechanical_forces": "unintentional_(firearm|suffocation)|other_exposure_to_mechanical",
    "animal_contact": ".+_animal_contact",
    "foreign_body": "pulmonary_aspiration|foreign_body_in",
    "self_harm_and_interpersonal_violence": (
        "self_harm$|interpersonal_violence|conflict_and|police_conflict|executions_and"
    ),
    "self_harm": "self_harm_by",
    "interpersonal_violence": "(physical|sexual)_violence|assault_by",
    "total_burden_related_to_hepatitis_b": "(?!total_).*hepatitis_b",
    "total_burden_related_to_hepatitis_c": "(?!total_).*hepatitis_c",
}

MATERNAL = "((indirect|late|other|other_direct)_)?maternal_(?!and_neonatal)|ectopic"
GYNECOLOGICAL = f"gynecological|{PARTS['gynecological_diseases']}"
ONLY_IN = {
    "female": f"{MATERNAL}|{GYNECOLOGICAL}|(cervical|uterine|ovarian|breast)_cancer|.*_and_uterine|turner",
    "male": "(prostate|testicular)_cancer|benign_prostatic|male_infertility|klinefelter",
}
# GBD stops estimating these at some age, though their rates need not be small there.
NOT_IN_THE_OLD = (
    f"{MATERNAL}|{GYNECOLOGICAL}|.*neonatal|sudden_infant|male_infertility|eating_dis|anorexia|bulimia"
    f"|conduct_dis|caries_of_deciduous|congenital|{PARTS['congenital_birth_defects']}"
)
OF_LATER_LIFE = (
    "alzheimer|atrial_fib|.*peripheral_(arter|vascular)|benign_prostatic|glaucoma|(age_related_)?macular"
    "|osteoarthritis|near_vision"
)
OF_CHILDHOOD_TOO = (
    "(transport|unintentional)_injuries|respiratory_infections_and|diarrhea_lower|enteric_inf|malaria"
    "|other_infectious|hiv_aids|neonatal_dis|nutritional_def|congenital_birth|leukemia|asthma"
)
NEVER_FATAL = "|".join(
    [
        "schizophrenia|depressive|major_depressive|dysthymia|bipolar|anxiety|autis|attention_deficit",
        "conduct_dis|idiopathic_developmental|other_mental|bulimia|cannabis|headache|migraine|tension_type",
        "osteoarthritis|low_back|neck_pain|gout|.*dermatitis|psoriasis|scabies|(fungal|viral)_skin|acne",
        "alopecia|pruritus|urticaria|sense_organ|oral_dis|.*infertility|premenstrual|benign_prostatic",
        "gastroesophageal|(iodine|vitamin_a|dietary_iron)_def|latent_tub|sexual_violence",
        *(PARTS[group] for group in ("sense_organ_diseases", "blindness_and_vision_loss", "oral_disorders")),
    ]
)
NEVER_DISABLING = "aortic_aneurysm|sudden_infant|(indirect|late)_maternal|maternal_deaths_aggravated"


def is_one_of(pattern: str, cause: str) -> bool:
    return re.match(pattern, cause) is not None


def groups_of(cause: str) -> set[str]:
    """Every group that includes ``cause``, such as ``stroke`` and above for ``ischemic_stroke``."""
    found: set[str] = set()
    waiting = [cause]
    while waiting:
        part = waiting.pop()
        above = {group for group, parts in PARTS.items() if is_one_of(parts, part)}
        above.add(re.split("_due_to_|_type_[12]", part)[0])
        waiting += above - found - {cause}
        found |= above
    return found - {cause}


def is_injury(cause: str) -> bool:
    return "injuries" in {cause, *groups_of(cause)}


def latest_first_age(cause: str) -> int:
    """The age by which GBD's estimates of ``cause`` have begun."""
    if any(is_one_of(OF_CHILDHOOD_TOO, name) for name in (cause, *groups_of(cause))):
        return 1
    return 45 if is_one_of(OF_LATER_LIFE, cause) else 20
